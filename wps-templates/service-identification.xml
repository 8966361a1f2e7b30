<?xml version="1.0" encoding="UTF-8"?>
<!-- Copy this file into a folder of your own, edit it, and name that folder in the "templates" setting. -->
<ServiceIdentification>
  <Title>dockwps</Title>
  <Abstract>Command-line programs in containers, published as web processes.</Abstract>
  <Keywords>
    <Keyword>WPS</Keyword>
    <Keyword>geoprocessing</Keyword>
  </Keywords>
  <Fees>NONE</Fees>
  <AccessConstraints>NONE</AccessConstraints>
</ServiceIdentification>
