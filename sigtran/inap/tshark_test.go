package inap

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sinlab/sinlab/internal/interop"
	"github.com/sinlab/sinlab/internal/interop/ss7test"
	"github.com/sinlab/sinlab/sigtran/isup"
	"github.com/sinlab/sinlab/sigtran/tcap"
)

// A reading lists "field=value" as tshark shows it in some variants; in the
// others the field must be absent. A field that starts with a dot is inap's or camel's.
type reading map[variants]string

type sample struct {
	value value
	want  reading
}

var (
	busy      = isup.Cause{Value: isup.UserBusy, Location: isup.LocationPublicLocal}
	diversion = isup.RedirectionInformation{Indicator: isup.CallDiverted, OriginalReason: isup.ReasonBusy, Counter: 2, Reason: isup.ReasonUnconditional}
)

const diversionFields = " isup.redirecting_ind=3 isup.original_redirection_reason=1 isup.redirection_counter=2 isup.redirection_reason=3"

func reportOfCause(event EventType, info string, in variants) sample {
	want := reading{inAll: fmt.Sprintf(".eventTypeBCSM=%d", event)}
	want[in] += " ." + info + "_element= .cause_indicator=17"
	return sample{&EventReportBCSM{Event: event, Cause: busy}, want}
}

var samples = append([]sample{
	{&InitialDP{
		ServiceKey: 300, Called: isup.CalledNumber{Digits: "8005551212", Nature: isup.National, Plan: isup.E164, EndOfPulsing: true},
		Calling:  isup.CallingNumber{Digits: "16305551212", Nature: isup.International, Plan: isup.E164, Presentation: isup.PresentationRestricted, Screening: isup.NetworkProvided},
		Category: isup.Payphone, MessageType: Notification, Event: TBusy, Cause: busy,
	}, reading{
		inAll: ".serviceKey=300 isup.called=8005551212F isup.called_party_nature_of_address_indicator=3 isup.calling=16305551212 " +
			"isup.calling_party_nature_of_address_indicator=4 isup.numbering_plan_indicator=1,1 isup.address_presentation_restricted_indicator=1 " +
			"isup.screening_indicator=3 .callingPartysCategory=15 .eventTypeBCSM=13",
		inINAP: "inap.messageType=1", inCS2: ".cause_indicator=17",
	}},
	{&InitialDP{
		DialledDigits: isup.Called("*21#"), OriginalCalled: isup.Redirecting("123"), Redirecting: isup.Redirecting("4567"), Redirection: diversion,
	}, reading{
		inAll:  ".serviceKey=0 isup.original_called_number=123 isup.redirecting=4567" + diversionFields,
		inINAP: "isup.called=B21C",
	}},
	{&InitialDP{CalledBCD: isup.BCDNumber{Digits: "630", Type: isup.TypeNational, Plan: isup.E164}},
		reading{inCAP2: ".calledPartyBCDNumber=a1:36:f0 gsm_a.dtap.cld_party_bcd_num=630"}},
	{&Connect{
		Destination: isup.Called("18475551212"), OriginalCalled: isup.Redirecting("123"), Calling: isup.Calling("890"),
		Redirecting: isup.Redirecting("4567"), Redirection: diversion, DisplayInformation: "O'Brién",
	}, reading{
		inAll:  "isup.called=18475551212 isup.original_called_number=123 isup.redirecting=4567" + diversionFields,
		inINAP: "isup.calling=890", inCS2: ".displayInformation=O'Brien",
	}},
	{&Continue{}, nil},
	{&ContinueWithArgument{GenericName: "Zoë"}, reading{inAll: "inap.sendingSideID=01 .genericName=5a:6f:c3:ab"}},
	{&ReleaseCall{Cause: busy}, reading{inAll: ".cause_indicator=17 q931.cause_location=2"}},
	{&ReleaseCall{Cause: busy, AllSegments: true}, reading{inAll: ".cause_indicator=17", inCS2: ".allCallSegments_element="}},
	{&CollectInformation{}, reading{inAll: ".CollectInformationArg_element="}},
	{&RequestReportBCSMEvent{Events: []BCSMEvent{
		{Event: ONoAnswer, Mode: Interrupted, Leg: Leg2, ApplicationTimer: 200},
		{Event: CollectedInfo, Mode: NotifyAndContinue, NumberOfDigits: 7},
		{Event: OAbandon, Mode: Transparent, Leg: Leg1},
	}}, reading{
		inAll: ".eventTypeBCSM=6,2,10 .monitorMode=0,1,2 inap.sendingSideID=02,01 .applicationTimer=200", inINAP: ".numberOfDigits=7",
	}},
	{&EventReportBCSM{Event: OAnswer, Leg: Leg2, MessageType: Notification}, reading{inAll: ".eventTypeBCSM=7 .receivingSideID=02 inap.messageType=1"}},
	{&EventReportBCSM{Event: CollectedInfo, Called: isup.Called("123")}, reading{inINAP: ".collectedInfoSpecificInfo_element= isup.called=123"}},
	{&EventReportBCSM{Event: AnalysedInformation, Called: isup.Called("123")}, reading{inINAP: ".analysedInfoSpecificInfo_element= isup.called=123"}},
	{&EventReportBCSM{Event: OMidCall, Digits: isup.GenericDigits{Digits: "#"}}, reading{inCS2: ".oMidCallInfo_element= .iNServiceControlCode=20:0c"}},
	{&EventReportBCSM{Event: TMidCall, Digits: isup.GenericDigits{Digits: "#"}}, reading{inCS2: ".tMidCallInfo_element= .iNServiceControlCode=20:0c"}},
	reportOfCause(RouteSelectFailure, "routeSelectFailureSpecificInfo", inAll),
	reportOfCause(OCalledPartyBusy, "oCalledPartyBusySpecificInfo", inAll),
	reportOfCause(ODisconnect, "oDisconnectSpecificInfo", inAll),
	reportOfCause(TBusy, "tBusySpecificInfo", inAll),
	reportOfCause(TDisconnect, "tDisconnectSpecificInfo", inAll),
	reportOfCause(OAbandon, "oAbandon", inCS2),
	reportOfCause(TAbandon, "tAbandon", inCS2),
	{&ResetTimer{Value: 300}, reading{inAll: ".timervalue=300"}},
	{&ActivityTest{}, nil},
	{&CallGap{Criteria: GapCalled, Called: isup.Generic("1800"), Duration: -1, Interval: 60000, Cause: busy},
		reading{inAll: ".calledAddressValue=00:04:13:81:00 .duration=-1 .gapInterval=60000 .cause_indicator=17"}},
	{&CallGap{Criteria: GapService, ServiceKey: 2, Duration: 60, Interval: -1}, reading{inAll: ".gapOnService_element= .serviceKey=2 .duration=60 .gapInterval=-1"}},
	{&CallGap{Criteria: GapAllInTraffic}, reading{inAll: ".gapAllInTraffic_element= .duration=0 .gapInterval=0"}},
	{&CallGap{Criteria: GapCalledAndService, Called: isup.Generic("18"), ServiceKey: 2},
		reading{inAll: ".calledAddressAndService_element= .calledAddressValue=00:04:13:81 .serviceKey=2"}},
	{&CallGap{Criteria: GapCallingAndService, Calling: isup.Generic("16"), ServiceKey: 2},
		reading{inAll: ".callingAddressAndService_element= .callingAddressValue=00:04:13:61 .serviceKey=2"}},
	{&ConnectToResource{}, reading{inAll: ".none_element="}},
	{&ConnectToResource{Address: isup.Called("123")}, reading{inAll: "isup.called=123"}},
	{&DisconnectForwardConnection{}, nil},
	{&PlayAnnouncement{Information: InformationToSend{Message: 4199, Repetitions: 2}},
		reading{inAll: ".elementaryMessageID=4199 .numberOfRepetitions=2 .disconnectFromIPForbidden=0", inINAP: ".requestAnnouncementComplete=0", inCAP2: ".requestAnnouncementCompleteNotification=0"}},
	{&PlayAnnouncement{Information: InformationToSend{Tone: 5}, DisconnectFromIPForbidden: true, RequestAnnouncementComplete: true},
		reading{inAll: ".toneID=5", 0: ".disconnectFromIPForbidden=0"}},
	{&SpecializedResourceReport{}, reading{inINAP: ".SpecializedResourceReportArg_element="}},
	{&PromptAndCollect{
		MinDigits: 2, MaxDigits: 12, EndDigits: "#", CancelDigits: "**", StartDigits: "0", FirstDigitTimeout: 10, InterDigitTimeout: 5,
		Information: InformationToSend{Message: 3},
	}, reading{inAll: ".minimumNbOfDigits=2 .maximumNbOfDigits=12 .endOfReplyDigit=0c .cancelDigit=0b:0b .startDigit=00 .firstDigitTimeOut=10 " +
		".interDigitTimeOut=5 .interruptableAnnInd=0 .disconnectFromIPForbidden=0 .elementaryMessageID=3"}},
	{&ReceivedInformation{Digits: isup.GenericDigits{Digits: "12#"}}, reading{inAll: ".digitsResponse=20:21:0c"}},
	{&ManageTriggerData{Action: Deactivate, Trigger: TermAttemptAuthorized, Access: isup.Called("123")},
		reading{inAll: ".actionIndicator=2 .triggerID=12 isup.called=123"}},
	{&ManageTriggerDataResult{Performed: AlreadyActive}, reading{inAll: ".actionPerformed=3"}},
	{&Error{Code: SystemFailure, Failure: EndUserFailure}, reading{inAll: ".UnavailableNetworkResource=4"}},
	{&Error{Code: TaskRefused, Refusal: RefusalCongestion}, reading{inAll: ".PAR_taskRefused=2"}},
	{&Error{Code: RequestedInfoError, InfoProblem: RequestedInfoNotAvailable}, reading{inAll: ".PAR_requestedInfoError=2"}},
	{&Error{Code: CancelFailed, CancelProblem: CancelTooLate, InvokeID: 9}, reading{inAll: ".problem=1 .operation=9"}},
}, plainErrors()...)

func plainErrors() (plain []sample) {
	for code := range errorCodes {
		if parameter, _ := CS2.EncodeError(&Error{Code: code}); parameter == nil {
			plain = append(plain, sample{&Error{Code: code}, nil})
		}
	}
	return plain
}

func codeOf(v value) int32 {
	switch v := v.(type) {
	case Operation:
		return int32(v.Opcode())
	case Result:
		return int32(v.ResultOf())
	}
	return int32(v.(*Error).Code)
}

// componentOf returns false for what the variant does not have.
func componentOf(t *testing.T, variant Variant, v value) (tcap.Component, bool) {
	c := tcap.Component{Type: tcap.Invoke, InvokeID: 1, Code: codeOf(v)}
	_, isError := v.(*Error)
	if gap, ok := v.(*CallGap); !isError && !variant.Has(Opcode(c.Code)) || ok && gap.Criteria == GapAllInTraffic && variant != CS2 {
		return c, false
	}
	var err error
	switch v := v.(type) {
	case Operation:
		c.Parameter, err = variant.Encode(v)
	case Result:
		c, err = variant.ReturnResult(c, v)
	case *Error:
		c, err = variant.ReturnError(c, v)
		if got, deviations, err := variant.DecodeError(v.Code, c.Parameter); !reflect.DeepEqual(got, v) || len(deviations) > 0 {
			t.Errorf("%v became %v: %v, %v", v, got, deviations, err)
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	return c, true
}

func TestTsharkConfirmsAllThatWeSend(t *testing.T) {
	var units []ss7test.Unit
	var sent []sample
	covered := map[Opcode]bool{}
	for _, v := range allVariants {
		for _, s := range samples {
			if c, ok := componentOf(t, v, s.value); ok {
				units, sent = append(units, ss7test.Unit{Calling: v.Subsystem(), Called: v.Subsystem(), Context: v.Context(), Component: c}), append(sent, s)
			}
			if op, ok := s.value.(Operation); ok {
				covered[op.Opcode()] = true
			}
		}
	}
	if len(covered) != len(operations) {
		t.Errorf("the samples cover %d of %d operations", len(covered), len(operations))
	}
	for i, packet := range ss7test.Dissect(t, units) {
		v, _ := VariantOf(units[i].Context)
		complaints := packet.Complaints()
		if tsharkStumbles(v, sent[i]) {
			complaints = slices.DeleteFunc(complaints, func(c string) bool { return strings.Contains(c, "beyond the end of the known sequence") })
		}
		for _, fault := range append(complaints, disagreements(v, sent[i], packet)...) {
			t.Errorf("%v %T %d %x: %s", v, sent[i].value, units[i].Component.Code, units[i].Component.Parameter, fault)
		}
	}
}

// tsharkStumbles names the two legal forms that tshark 4.0 takes for a surplus
// field. Its INAP follows the ITU's modules, which lack ETSI's
// calledPartyBCDNumber; its CAP shows an error's parameter but does not step over it.
func tsharkStumbles(v Variant, s sample) bool {
	switch value := s.value.(type) {
	case *InitialDP:
		return v == CS2 && value.CalledBCD.Digits != ""
	case *Error:
		return v == CAP2 && s.want != nil
	}
	return false
}

func disagreements(v Variant, s sample, packet interop.Packet) (faults []string) {
	protocol, code := "inap", "inap.code.local"
	if v == CAP2 {
		protocol, code = "camel", "camel.local"
		if _, isError := s.value.(*Error); isError {
			code = "camel.error_code_local"
		}
	}
	if got, want := packet.Get(code), fmt.Sprint(codeOf(s.value)); got != want {
		faults = append(faults, fmt.Sprintf("%s is %q, want %s", code, got, want))
	}
	for in, fields := range s.want {
		for pair := range strings.FieldsSeq(fields) {
			field, want, _ := strings.Cut(pair, "=")
			if field[0] == '.' {
				field = protocol + field
			}
			if _, shown := packet[field]; shown != in.has(v) || shown && packet.Get(field) != want {
				faults = append(faults, fmt.Sprintf("%s is %q, want %q (present: %v)", field, packet[field], want, in.has(v)))
			}
		}
	}
	return faults
}
