<ValueSetLibrary ValueSetLibraryIdentifier="clinic">
  <ValueSetDefinitions>
    <ValueSetDefinition BindingIdentifier="SEX" Name="Sex">
      <ValueElement Value="F" DisplayName="Female"/>
      <ValueElement Value="M" DisplayName="Male" Usage="P"/>
      <ValueElement Value="A" DisplayName="Ambiguous" Usage="E"/>
      <ValueElement Value="99zzz" DisplayName="A local code"/>
    </ValueSetDefinition>
    <ValueSetDefinition BindingIdentifier="TESTS" Name="Tests">
      <ValueElement Value="2951-2" DisplayName="Sodium" CodeSystem="LN"/>
      <ValueElement Value="2823-3" DisplayName="Potassium" CodeSystem="LN"/>
      <ValueElement Value="LOCAL" DisplayName="Another test" CodeSystem="L"/>
    </ValueSetDefinition>
  </ValueSetDefinitions>
</ValueSetLibrary>
