<?xml version="1.0" encoding="UTF-8"?>
<package id="folds" description="Four made-up contact maps">
  <dataset type="contact map">
    <item id="short-helix" label="Short helix" filename="short-helix.contacts"/>
    <item id="long-helix" label="Long helix" filename="long-helix.contacts"/>
    <item id="short-hairpin" label="Short hairpin" filename="short-hairpin.contacts"/>
    <item id="long-hairpin" label="Long hairpin" filename="long-hairpin.contacts"/>
  </dataset>
  <parameterset id="1" name="USM"/>
  <parameterset id="2" name="MaxCMO"/>
</package>
