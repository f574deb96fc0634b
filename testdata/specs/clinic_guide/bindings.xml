<ValueSetBindingsContext ID="clinic">
  <ValueSetBindings>
    <Segment>
      <ByID ID="OBX_C">
        <ValueSetBinding BindingStrength="R" Target="3[*]">
          <BindingLocations><ComplexBindingLocation CodeLocation="1[1]" CodeSystemLocation="3[1]"/></BindingLocations>
          <Bindings><Binding BindingIdentifier="TESTS"/></Bindings>
        </ValueSetBinding>
      </ByID>
      <ByID ID="OBR_C">
        <ValueSetBinding BindingStrength="R" Target="2[*]">
          <BindingLocations><SimpleBindingLocation CodeLocation="."/></BindingLocations>
          <Bindings><Binding BindingIdentifier="STATUSES"/></Bindings>
        </ValueSetBinding>
      </ByID>
    </Segment>
  </ValueSetBindings>
</ValueSetBindingsContext>
