package ssf

// Point is a detection point by its INAP name, such as "collectedInfo".
type Point string

// Points returns the points at which a trigger can be set.
func Points() []Point {
	return []Point{"origAttempt", "origAttemptAuthorized", "collectedInfo", "analysedInformation", "routeSelectFailure",
		"oCalledPartyBusy", "oTermSeized", "oNoAnswer", "oAnswer", "oMidCall", "oDisconnect", "oAbandon", "termAttempt",
		"termAttemptAuthorized", "tBusy", "facilitySelectedAndAvailable", "callAccepted", "tNoAnswer", "tAnswer", "tMidCall", "tDisconnect", "tAbandon"}
}
