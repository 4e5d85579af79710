package inap

// Opcode is the local code of an operation.
type Opcode int32

// The operations that this package models.
const (
	OpInitialDP                   Opcode = 0
	OpDisconnectForwardConnection Opcode = 18
	OpConnectToResource           Opcode = 19
	OpConnect                     Opcode = 20
	OpReleaseCall                 Opcode = 22
	OpRequestReportBCSMEvent      Opcode = 23
	OpEventReportBCSM             Opcode = 24
	OpCollectInformation          Opcode = 27
	OpContinue                    Opcode = 31
	OpResetTimer                  Opcode = 33
	OpCallGap                     Opcode = 41
	OpPlayAnnouncement            Opcode = 47
	OpPromptAndCollect            Opcode = 48
	OpSpecializedResourceReport   Opcode = 49
	OpActivityTest                Opcode = 55
	OpContinueWithArgument        Opcode = 88
	OpManageTriggerData           Opcode = 97
)

var operations = map[Opcode]struct {
	name  string
	in    variants
	blank func() Operation // returns the argument with its defaults
}{
	OpInitialDP: {"initialDP", inAll, func() Operation {
		return &InitialDP{ServiceKey: NoServiceKey}
	}},
	OpDisconnectForwardConnection: {"disconnectForwardConnection", inAll, func() Operation { return new(DisconnectForwardConnection) }},
	OpConnectToResource:           {"connectToResource", inAll, func() Operation { return new(ConnectToResource) }},
	OpConnect:                     {"connect", inAll, func() Operation { return new(Connect) }},
	OpReleaseCall:                 {"releaseCall", inAll, func() Operation { return new(ReleaseCall) }},
	OpRequestReportBCSMEvent:      {"requestReportBCSMEvent", inAll, func() Operation { return new(RequestReportBCSMEvent) }},
	OpEventReportBCSM:             {"eventReportBCSM", inAll, func() Operation { return new(EventReportBCSM) }},
	OpCollectInformation:          {"collectInformation", inINAP, func() Operation { return new(CollectInformation) }},
	OpContinue:                    {"continue", inAll, func() Operation { return new(Continue) }},
	OpResetTimer:                  {"resetTimer", inAll, func() Operation { return new(ResetTimer) }},
	OpCallGap:                     {"callGap", inINAP, func() Operation { return new(CallGap) }},
	OpPlayAnnouncement: {"playAnnouncement", inAll, func() Operation {
		return &PlayAnnouncement{DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true}
	}},
	OpPromptAndCollect: {"promptAndCollectUserInformation", inAll, func() Operation {
		return &PromptAndCollect{MinDigits: 1, Interruptible: true, DisconnectFromIPForbidden: true}
	}},
	OpSpecializedResourceReport: {"specializedResourceReport", inAll, func() Operation { return new(SpecializedResourceReport) }},
	OpActivityTest:              {"activityTest", inAll, func() Operation { return new(ActivityTest) }},
	OpContinueWithArgument: {"continueWithArgument", inCS2, func() Operation {
		return &ContinueWithArgument{Leg: Leg1}
	}},
	OpManageTriggerData: {"manageTriggerData", inCS2, func() Operation { return new(ManageTriggerData) }},
}

// otherOperations names the rest of the operations between a switch and an SCP.
var otherOperations = map[Opcode]string{
	16: "assistRequestInstructions",
	17: "establishTemporaryConnection",
	25: "requestNotificationChargingEvent",
	26: "eventNotificationCharging",
	32: "initiateCallAttempt",
	34: "furnishChargingInformation",
	35: "applyCharging",
	36: "applyChargingReport",
	42: "activateServiceFiltering",
	43: "serviceFilteringResponse",
	44: "callInformationReport",
	45: "callInformationRequest",
	46: "sendChargingInformation",
	53: "cancel",
	86: "dFCWithArgument",
	89: "createCallSegmentAssociation",
	90: "disconnectLeg",
	91: "mergeCallSegments",
	92: "moveCallSegments",
	93: "moveLeg",
	95: "splitLeg",
	96: "entityReleased",
}

// String returns the operation's name in the standard, or its number if it has none.
func (c Opcode) String() string {
	if definition, ok := operations[c]; ok {
		return definition.name
	}
	return nameOf(otherOperations, c)
}
