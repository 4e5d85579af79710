// Package ssf is the portable IN call layer.
package ssf
