<?xml version="1.0" encoding="UTF-8"?>
<ConformanceProfile ID="clinic" HL7Version="2.5.1">
  <Messages>
    <Message ID="final" Type="ORU" Event="R01" StructID="ORU_R01">
      <Segment Ref="MSH_C" Usage="R" Min="1" Max="1"/>
      <Segment Ref="PID_C" Usage="R" Min="1" Max="1"/>
      <Group ID="ORDER_final" Name="ORDER" Usage="R" Min="1" Max="2">
        <Segment Ref="OBR_C" Usage="R" Min="1" Max="1"/>
        <Group ID="RESULT_final" Name="RESULT" Usage="C" Min="0" Max="*">
          <Segment Ref="OBX_C" Usage="R" Min="1" Max="1"/>
          <Segment Ref="NTE_C" Usage="RE" Min="1" Max="*"/>
        </Group>
      </Group>
      <Segment Ref="ZPI_C" Usage="X" Min="0" Max="1"/>
    </Message>
    <Message ID="draft" Type="ORU" Event="R01" StructID="ORU_R01">
      <Segment Ref="MSH_C" Usage="R" Min="1" Max="1"/>
      <Segment Ref="PID_C" Usage="R" Min="1" Max="1"/>
      <Group ID="ORDER_draft" Name="ORDER" Usage="R" Min="1" Max="2">
        <Segment Ref="OBR_C" Usage="R" Min="1" Max="1"/>
        <Group ID="RESULT_draft" Name="RESULT" Usage="C" Min="0" Max="*">
          <Segment Ref="OBX_C" Usage="R" Min="1" Max="1"/>
          <Segment Ref="NTE_C" Usage="RE" Min="1" Max="*"/>
        </Group>
      </Group>
      <Segment Ref="ZPI_C" Usage="O" Min="0" Max="1"/>
    </Message>
  </Messages>
  <Segments>
    <Segment ID="MSH_C" Name="MSH" Description="Message Header">
      <Field Name="Field Separator" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Encoding Characters" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Sending Application" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Sending Facility" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Receiving Application" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Receiving Facility" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Time" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Security" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Message Type" Usage="R" Datatype="varies" Min="1" Max="1"/>
      <Field Name="Control ID" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Processing ID" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Version" Usage="O" Datatype="varies" Min="0" Max="1"/>
      <Field Name="Header field 13" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 14" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 15" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 16" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 17" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 18" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 19" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Header field 20" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Profile" Usage="O" Datatype="ST" Min="0" Max="1"/>
    </Segment>
    <Segment ID="PID_C" Name="PID" Description="Patient">
      <Field Name="Set ID" Usage="R" Datatype="SI" Min="1" Max="1" ConstantValue="1"/>
      <Field Name="Old ID" Usage="W" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Identifier" Usage="r" Datatype="ST" Min="0" Max="2" MinLength="2" MaxLength="6"/>
      <Field Name="Sex" Usage="O" Datatype="ST" Min="0" Max="1" Binding="SEX" BindingStrength="R"/>
      <Field Name="Born" Usage="O" Datatype="DTM" Min="0" Max="1"/>
      <Field Name="Aliases" Usage="O" Datatype="ST" Min="2" Max="*"/>
    </Segment>
    <Segment ID="OBR_C" Name="OBR" Description="Order">
      <Field Name="Set ID" Usage="O" Datatype="SI" Min="0" Max="1"/>
      <Field Name="Status" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Collected" Usage="O" Datatype="DTM" Min="0" Max="1"/>
    </Segment>
    <Segment ID="OBX_C" Name="OBX" Description="Result">
      <DynamicMapping>
        <Mapping Position="5" Reference="2" SecondReference="3.1">
          <Case Value="NM" Datatype="NM"/>
          <Case Value="NM" SecondValue="2823-3" Datatype="SI"/>
        </Mapping>
      </DynamicMapping>
      <Field Name="Set ID" Usage="O" Datatype="SI" Min="0" Max="1"/>
      <Field Name="Value Type" Usage="O" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Test" Usage="R" Datatype="CWE_C" Min="1" Max="1"/>
      <Field Name="Units" Usage="C" Datatype="ST" Min="0" Max="1"/>
      <Field Name="Value" Usage="O" Datatype="varies" Min="0" Max="*"/>
      <Field Name="Observed" Usage="O" Datatype="DTM" Min="0" Max="1"/>
    </Segment>
    <Segment ID="NTE_C" Name="NTE" Description="Note">
      <Field Name="Set ID" Usage="O" Datatype="SI" Min="0" Max="1"/>
    </Segment>
    <Segment ID="ZPI_C" Name="ZPI" Description="Pet">
      <Field Name="Pet name" Usage="O" Datatype="ST" Min="0" Max="1"/>
    </Segment>
  </Segments>
  <Datatypes>
    <Datatype ID="ST" Name="ST"/>
    <Datatype ID="SI" Name="SI"/>
    <Datatype ID="NM" Name="NM"/>
    <Datatype ID="DTM" Name="DTM"/>
    <Datatype ID="varies" Name="varies"/>
    <Datatype ID="CWE_C" Name="CWE">
      <Component Name="Code" Usage="R" Datatype="ST"/>
      <Component Name="Text" Usage="O" Datatype="ST"/>
      <Component Name="System" Usage="C" Datatype="ST"/>
      <Component Name="Other Code" Usage="X" Datatype="ST"/>
    </Datatype>
  </Datatypes>
</ConformanceProfile>
