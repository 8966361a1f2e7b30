<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
  <eventParameters publicID="smi:example/catalogue">
    <event publicID="smi:example/event/1">
      <preferredOriginID>smi:example/origin/1</preferredOriginID>
      <preferredMagnitudeID>smi:example/magnitude/1</preferredMagnitudeID>
      <type>earthquake</type>
      <origin publicID="smi:example/origin/1">
        <time><value>2030-01-01T06:00:00Z</value></time>
        <latitude><value>38.1</value></latitude>
        <longitude><value>22.1</value></longitude>
        <depth><value>12000</value></depth>
      </origin>
      <magnitude publicID="smi:example/magnitude/1">
        <mag><value>6.1</value></mag>
        <type>Mw</type>
      </magnitude>
    </event>
    <event publicID="smi:example/event/2">
      <preferredOriginID>smi:example/origin/2</preferredOriginID>
      <preferredMagnitudeID>smi:example/magnitude/2</preferredMagnitudeID>
      <type>earthquake</type>
      <origin publicID="smi:example/origin/2">
        <time><value>2030-01-01T09:30:00Z</value></time>
        <latitude><value>38.2</value></latitude>
        <longitude><value>22.3</value></longitude>
        <depth><value>8000</value></depth>
      </origin>
      <magnitude publicID="smi:example/magnitude/2">
        <mag><value>4.7</value></mag>
        <type>Mw</type>
      </magnitude>
    </event>
  </eventParameters>
</q:quakeml>
