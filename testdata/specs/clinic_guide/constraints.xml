<ConformanceContext UUID="clinic">
  <Predicates>
    <Datatype>
      <ByID ID="CWE_C">
        <Predicate Target="3[1]" TrueUsage="R" FalseUsage="X">
          <Description>If the code is valued.</Description>
          <Condition><Presence Path="1[1]"/></Condition>
        </Predicate>
      </ByID>
    </Datatype>
    <Segment>
      <ByName Name="OBX">
        <Predicate Target="4[1]" TrueUsage="R" FalseUsage="X">
          <Description>If OBX-2 is NM.</Description>
          <Condition><PlainText Path="2[1]" Text="NM" NotPresentBehavior="FAIL"/></Condition>
        </Predicate>
      </ByName>
    </Segment>
    <Group>
      <ByName Name="ORDER">
        <Predicate Target="2[1]" TrueUsage="R" FalseUsage="O">
          <Description>If the order is final.</Description>
          <Condition><StringList Path="1[1].2[1]" CSV="F,C" NotPresentBehavior="FAIL"/></Condition>
        </Predicate>
      </ByName>
    </Group>
  </Predicates>
  <Constraints>
    <Datatype>
      <ByID ID="CWE_C">
        <Constraint ID="C-1">
          <Description>A code SHALL look like a LOINC code.</Description>
          <Assertion><Format Path="1[1]" Regex="\d+-\d"/></Assertion>
        </Constraint>
      </ByID>
    </Datatype>
    <Segment>
      <ByID ID="NTE_C">
        <Constraint ID="C-2" Strength="SHOULD">
          <Description>Notes SHOULD count from 1.</Description>
          <Assertion><SetID Path="1[1]"/></Assertion>
        </Constraint>
      </ByID>
      <ByID ID="PID_C">
        <Constraint ID="C-3">
          <Description>The id SHALL be known to the registry.</Description>
          <Assertion><Plugin QualifiedClassName="org.example.Registry"/></Assertion>
        </Constraint>
      </ByID>
    </Segment>
    <Group>
      <ByName Name="ORDER">
        <Constraint ID="C-4">
          <Description>A result SHALL NOT be older than its specimen.</Description>
          <Assertion><PathValue Path1="2[*].1[1].6[1]" Operator="GE" Path2="1[1].3[1]" NotPresentBehavior="PASS"/></Assertion>
        </Constraint>
      </ByName>
      <ByName Name="RESULT">
        <Constraint ID="C-5">
          <Description>Results SHALL count from 1.</Description>
          <Assertion><SetID Path="1[1].1[1]"/></Assertion>
        </Constraint>
      </ByName>
    </Group>
    <Message>
      <ByID ID="final">
        <Constraint ID="C-6">
          <Description>MSH-21 SHALL be CLINIC-F.</Description>
          <Assertion><PlainText Path="1[1].21[*]" Text="CLINIC-F" AtLeastOnce="true"/></Assertion>
        </Constraint>
      </ByID>
      <ByID ID="draft">
        <Constraint ID="C-7">
          <Description>MSH-21 SHALL be CLINIC-D.</Description>
          <Assertion><PlainText Path="1[1].21[*]" Text="CLINIC-D" AtLeastOnce="true"/></Assertion>
        </Constraint>
      </ByID>
    </Message>
  </Constraints>
</ConformanceContext>
