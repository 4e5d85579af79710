<?xml version="1.0" encoding="UTF-8"?>
<!-- Internet Caller-ID for the built-in network's warehouse. It logs "active", and then the caller's number.
     sipp -sf subscriber.xml -m 1 -au warehouse -ap change-me -trace_logs GATEWAY -->
<scenario name="SPIRITS subscriber">
  <send retrans="500"><![CDATA[
      SUBSCRIBE sip:[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:warehouse@[local_ip]>;tag=[pid]
      To: <sip:16305551213@[remote_ip]>
      Call-ID: [call_id]
      CSeq: 1 SUBSCRIBE
      Contact: <sip:warehouse@[local_ip]:[local_port]>
      Event: spirits-INDPs
      Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>

  <send retrans="500"><![CDATA[
      SUBSCRIBE sip:[remote_ip]:[remote_port] SIP/2.0
      Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
      Max-Forwards: 70
      From: <sip:warehouse@[local_ip]>;tag=[pid]
      To: <sip:16305551213@[remote_ip]>
      Call-ID: [call_id]
      CSeq: 2 SUBSCRIBE
      Contact: <sip:warehouse@[local_ip]:[local_port]>
      [authentication]
      Event: spirits-INDPs
      Expires: 600
      Content-Type: application/spirits-event+xml
      Content-Length: [len]

      <spirits-event xmlns="urn:ietf:params:xml:ns:spirits-1.0">
        <Event type="INDPs" name="TAA" mode="N"><CalledPartyNumber>6305551213</CalledPartyNumber></Event>
      </spirits-event>
  ]]></send>
  <recv response="200"/>

  <recv request="NOTIFY">
    <action>
      <ereg regexp="active" search_in="hdr" header="Subscription-State:" check_it="true" assign_to="state"/>
      <log message="[$state]"/>
    </action>
  </recv>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

  ]]></send>

  <recv request="NOTIFY">
    <action>
      <ereg regexp="terminated;reason=fired" search_in="hdr" header="Subscription-State:" check_it="true" assign_to="state"/>
      <ereg regexp="lr" search_in="hdr" header="Record-Route:" check_it="true" assign_to="gateway"/>
      <ereg regexp="CallingPartyNumber>([0-9]+)" search_in="body" check_it="true" assign_to="element,caller"/>
      <log message="caller [$caller]"/>
    </action>
  </recv>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

  ]]></send>
  <Reference variables="gateway,element"/>
</scenario>
