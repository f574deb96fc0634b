<?xml version="1.0" encoding="UTF-8"?>
<HL7v2xConformanceProfile HL7Version="2.5.1" ProfileType="Implementation">
  <HL7v2xStaticDef MsgType="ORU" EventType="R01" MsgStructID="ORU_R01" Role="Sender">
    <Segment Name="MSH" LongName="Message Header" Usage="R" Min="1" Max="1">
      <Field Name="Field Separator" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Encoding Characters" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Sending Application" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Sending Facility" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Receiving Application" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Receiving Facility" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Time" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Security" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Message Type" Usage="R" Min="1" Max="1" Datatype="MSG">
        <Component Name="Code" Usage="O" Datatype="ID"/>
        <Component Name="Event" Usage="O" Datatype="ID"/>
        <Component Name="Structure" Usage="O" Datatype="ID"/>
      </Field>
      <Field Name="Control ID" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Processing ID" Usage="O" Min="0" Max="1" Datatype="ST"/>
      <Field Name="Version" Usage="O" Min="0" Max="1" Datatype="ST"/>
    </Segment>
    <Segment Name="PID" LongName="Patient" Usage="R" Min="1" Max="1">
      <Field Name="Set ID" Usage="x" Min="0" Max="1" Datatype="SI"/>
      <Field Name="Sex" Usage="re" Min="1" Max="1" Datatype="IS" Length="1" Table="0001"/>
      <Field Name="Identifier" Usage="R" Min="1" Max="2" Datatype="CX" Length="20">
        <Component Name="ID" Usage="R" Datatype="ST" Length="6"/>
        <Component Name="Authority" Usage="O" Datatype="HD">
          <SubComponent Name="Namespace" Usage="R" Datatype="IS" Table="0300"/>
          <SubComponent Name="Kind" Usage="O" Datatype="ID" ConstantValue="ISO"/>
        </Component>
      </Field>
      <Field Name="Born" Usage="C" Min="0" Max="1" Datatype="TS">
        <Predicate>Required for a child.</Predicate>
        <Component Name="Time" Usage="R" Datatype="NM"/>
      </Field>
    </Segment>
    <Segment Name="NK1" LongName="Next of Kin" Usage="X" Min="0" Max="0"/>
    <SegGroup Name="RESULT" Usage="RE" Min="1" Max="2">
      <Segment Name="OBX" LongName="Result" Usage="R" Min="1" Max="1">
        <Field Name="Set ID" Usage="O" Min="0" Max="1" Datatype="SI"/>
        <Field Name="Value Type" Usage="R" Min="1" Max="1" Datatype="ID" Table="0125"/>
        <Field Name="Test" Usage="O" Min="0" Max="1" Datatype="CE"/>
        <Field Name="Sub-ID" Usage="W" Min="0" Max="1" Datatype="ST"/>
        <Field Name="Value" Usage="O" Min="0" Max="*" Datatype="Varies"/>
      </Segment>
    </SegGroup>
  </HL7v2xStaticDef>
</HL7v2xConformanceProfile>
