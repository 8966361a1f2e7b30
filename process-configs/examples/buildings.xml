<?xml version="1.0" encoding="UTF-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
  <exposureModel id="example" category="buildings" taxonomySource="example">
    <description>The buildings of three made-up villages</description>
    <conversions>
      <costTypes><costType name="structural" type="per_asset" unit="EUR"/></costTypes>
    </conversions>
    <assets>
      <asset id="upper" number="40" taxonomy="masonry">
        <location lon="22.05" lat="38.05"/>
        <costs><cost type="structural" value="90000"/></costs>
      </asset>
      <asset id="middle" number="25" taxonomy="concrete">
        <location lon="22.1" lat="38.12"/>
        <costs><cost type="structural" value="160000"/></costs>
      </asset>
      <asset id="lower" number="12" taxonomy="timber">
        <location lon="22.18" lat="38.15"/>
        <costs><cost type="structural" value="70000"/></costs>
      </asset>
    </assets>
  </exposureModel>
</nrml>
