<?xml version="1.0" encoding="UTF-8"?>
<package id="lakes" description="How four made-up lakes differ in their fish and in their plants">
  <dataset type="similarity matrix">
    <item id="fish" filename="fish.csv"/>
    <item id="plants" filename="plants.csv"/>
  </dataset>
  <parameterset id="1" name="TotalEvidence"/>
  <parameterset id="2" name="TotalConsensus"/>
</package>
