package decode_test

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sinlab/sinlab/internal/decode"
	"github.com/sinlab/sinlab/sigtran/inap"
)

// find returns the values at a dotted path, through any lists. A step may have
// alternatives parted by |, and ** stands for any number of steps.
func find(v decode.Value, path string) (found []string) {
	step, rest, _ := strings.Cut(path, ".")
	switch v := v.(type) {
	case decode.List:
		for _, item := range v {
			found = append(found, find(item, path)...)
		}
	case decode.Object:
		for _, f := range v {
			if step == "**" {
				found = slices.Concat(found, find(decode.Object{f}, rest), find(f.Value, path))
			} else if slices.Contains(strings.Split(step, "|"), f.Name) {
				found = append(found, find(f.Value, rest)...)
			}
		}
	default:
		if code, ok := v.(decode.Code); ok {
			v = decode.Number(code.Number)
		}
		if path == "" {
			found = []string{fmt.Sprint(v)}
		}
	}
	return found
}

// counterpart is where one of tshark's fields is in our tree, and the numbers of the
// names that we print, which are written here from the ASN.1.
type counterpart struct {
	path    string
	numbers map[string]string
}

func numbered(names ...string) map[string]string {
	numbers := map[string]string{}
	for i, name := range names {
		numbers[name] = fmt.Sprint(i)
	}
	return numbers
}

var layerFields = map[string]counterpart{
	"m3ua.message_class":            {path: "m3ua.messageClass"},
	"m3ua.message_type":             {path: "m3ua.messageType"},
	"m3ua.affected_point_code_mask": {path: "m3ua.affectedPointCode.mask"},
	"m3ua.affected_point_code_pc":   {path: "m3ua.affectedPointCode.pointCode"},
	"m3ua.asp_identifier":           {path: "m3ua.aspIdentifier"},
	"m3ua.correlation_identifier":   {path: "m3ua.correlationID"},
	"m3ua.error_code":               {path: "m3ua.errorCode"},
	"m3ua.heartbeat_data":           {path: "m3ua.heartbeatData"},
	"m3ua.info_string":              {path: "m3ua.infoString"},
	"m3ua.network_appearance":       {path: "m3ua.**.networkAppearance"},
	"m3ua.routing_context":          {path: "m3ua.**.routingContext"},
	"m3ua.status_info":              {path: "m3ua.statusInformation"},
	"m3ua.status_type":              {path: "m3ua.statusType"},
	"m3ua.traffic_mode_type":        {path: "m3ua.**.trafficModeType"},
	"m2ua.interface_identifier_int": {path: "m2ua.interfaceIdentifier"},
	"mtp3.opc":                      {path: "mtp3|m3ua.**.opc"},
	"mtp3.dpc":                      {path: "mtp3|m3ua.**.dpc"},
	"mtp3.sls":                      {path: "mtp3|m3ua.**.sls"},

	"sccp.message_type":           {path: "sccp.messageType"},
	"sccp.class":                  {path: "sccp.protocolClass"},
	"sccp.handling":               {"sccp.returnOnError", map[string]string{"false": "0", "true": "8"}},
	"sccp.hops":                   {path: "sccp.hopCounter"},
	"sccp.importance":             {path: "sccp.importance"},
	"sccp.return_cause":           {path: "sccp.returnCause"},
	"sccp.segmentation.first":     {"sccp.segmentation.firstSegment", numbered("false", "true")},
	"sccp.segmentation.remaining": {path: "sccp.segmentation.remainingSegments"},
	"sccp.segmentation.slr":       {path: "sccp.segmentation.localReference"},
	"sccpmg.message_type":         {path: "scmg.formatIdentifier"},
	"sccpmg.pc":                   {path: "scmg.affectedPC"},
	"sccpmg.ssn":                  {path: "scmg.affectedSSN"},

	"tcap.type":                     {path: "tcap.type"},
	"tcap.otid":                     {path: "tcap.otid"},
	"tcap.dtid":                     {path: "tcap.dtid"},
	"dialogue":                      {path: "tcap.dialoguePortion.type"},
	"tcap.application_context_name": {path: "tcap.dialoguePortion.application-context-name"},
	"tcap.result":                   {"tcap.dialoguePortion.result", numbered("accepted", "reject-permanent")},
	"tcap.abort_source":             {"tcap.dialoguePortion.abort-source", numbered("dialogue-service-user", "dialogue-service-provider")},
	"tcap.dialogue_service_user": {"tcap.**.dialogue-service-user",
		numbered("null", "no-reason-given", "application-context-name-not-supported")},
	"tcap.dialogue_service_provider": {"tcap.**.dialogue-service-provider",
		numbered("null", "no-reason-given", "no-common-dialogue-portion")},
	"tcap.p_abortCause": {"tcap.p-abortCause", numbered("unrecognizedMessageType", "unrecognizedTransactionID",
		"badlyFormattedTransactionPortion", "incorrectTransactionPortion", "resourceLimitation")},

	"components":         {path: "tcap.components.type"},
	"operation":          {path: "inap|cap.operations.operation"},
	"gsm_old.invokeID":   {path: "tcap.components.invokeID"},
	"gsm_old.localValue": {path: "tcap.components.opCode|errorCode"},
	"camel.present":      {path: "tcap.components.invokeID|linkedID"},
	"inap.present":       {path: "tcap.components.invokeID|linkedID"},
	"camel.local":        {path: "tcap.components.opCode|errorCode"},
	"inap.code.local":    {path: "tcap.components.opCode|errorCode"},
	"inap.global":        {path: "tcap.components.opCode|errorCode"},
	"inap.general":       {"tcap.**.generalProblem", numbered("unrecognizedComponent", "mistypedComponent", "badlyStructuredComponent")},
	"inap.invoke": {"tcap.**.invokeProblem", numbered("duplicateInvokeID", "unrecognizedOperation", "mistypedParameter",
		"resourceLimitation", "initiatingRelease", "unrecognizedLinkedID", "linkedResponseUnexpected", "unexpectedLinkedOperation")},
}

// argumentFields are under "inap|cap.**".
var argumentFields = map[string]counterpart{
	"serviceKey":                   {path: "serviceKey"},
	"eventTypeBCSM":                {"eventTypeBCSM", eventNumbers()},
	"monitorMode":                  {"monitorMode", numbered("interrupted", "notifyAndContinue", "transparent")},
	"applicationTimer":             {path: "applicationTimer"},
	"callingPartysCategory":        {path: "callingPartysCategory"},
	"cause_indicator":              {path: "cause|releaseCause.value"},
	"elementaryMessageID":          {path: "elementaryMessageID"},
	"toneID":                       {path: "toneID"},
	"maximumNbOfDigits":            {path: "maximumNbOfDigits"},
	"sendingSideID":                {path: "bcsmEvents.legID"},
	"receivingSideID":              {path: "argument.legID"},
	"isup.called":                  {path: "dialledDigits|calledPartyNumber|destinationRoutingAddress|ipRoutingAddress.digits"},
	"isup.calling":                 {path: "callingPartyNumber.digits"},
	"isup.original_called_number":  {path: "originalCalledPartyID.digits"},
	"isup.redirecting":             {path: "redirectingPartyID.digits"},
	"gsm_a.dtap.cld_party_bcd_num": {path: "calledPartyBCDNumber.digits"},
}

func eventNumbers() map[string]string {
	numbers := map[string]string{}
	for e := range inap.CallAccepted + 1 {
		numbers[e.String()] = fmt.Sprint(int32(e))
	}
	return numbers
}

func argumentField(field string) string {
	return strings.TrimPrefix(strings.TrimPrefix(field, "inap."), "camel.")
}

var addressFields = map[string]string{
	"ri": "routingIndicator", "pc": "pointCode", "ssn": "ssn", "gti": "globalTitle.indicator", "digits": "globalTitle.digits",
	"tt": "globalTitle.translationType", "np": "globalTitle.numberingPlan", "es": "globalTitle.encodingScheme", "nai": "globalTitle.natureOfAddress",
}

// ourReading returns the values that a tree has for one of tshark's fields.
func ourReading(tree decode.Object, field string) (values []string, modelled bool) {
	c, modelled := layerFields[field]
	parts := strings.Split(field, ".")
	if argument, ok := argumentFields[argumentField(field)]; ok {
		c, modelled = counterpart{"inap|cap.**." + argument.path, argument.numbers}, true
	} else if label, ok := strings.CutPrefix(field, "m3ua.protocol_data_"); ok {
		c.path, modelled = "m3ua.protocolData."+label, true
	} else if len(parts) == 3 && parts[0] == "sccp" && addressFields[parts[2]] != "" {
		c.path, modelled = "sccp."+parts[1]+"PartyAddress."+addressFields[parts[2]], true
	}
	switch field {
	case "camel.sendingSideID": // of charging operations: tshark files CAP's BCSMEvent legs under inap
		return nil, false
	case "type": // of the outermost layer
		return slices.Concat(find(tree, "m3ua|sccp.messageType"), find(tree, "tcap.type"))[:1], true
	case "tcap.components":
		return []string{fmt.Sprint(len(find(tree, "tcap.components.type")))}, true
	}
	if !modelled {
		return nil, false
	}
	if values = find(tree, c.path); values == nil && strings.HasSuffix(field, ".gti") {
		values = []string{"0"}
	}
	for i, v := range values {
		if n, ok := c.numbers[v]; ok {
			values[i] = n
		}
	}
	return values, true
}
