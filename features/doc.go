// Package features declares sinlab's conformance suite as Ginkgo specs, one file
// for each subject. They are in ordinary files so that the sinlab binary runs them
// too. Import the package for that effect; it exports nothing.
package features
