<?xml version="1.0" encoding="UTF-8"?>
<!-- Any element of an OWS ServiceProvider may stand here, in the order that OWS gives them. -->
<ServiceProvider>
  <ProviderName>The operator of this server</ProviderName>
  <ServiceContact>
    <PositionName>Administrator</PositionName>
    <ContactInfo>
      <ContactInstructions>The operator has not given contact details.</ContactInstructions>
    </ContactInfo>
  </ServiceContact>
</ServiceProvider>
