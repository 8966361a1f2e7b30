<?xml version="1.0" encoding="UTF-8"?>
<package id="four-families">
  <dataset type="structure">
    <item id="1znf" label="Zinc finger 1znf" filename="structures/1znf.pdb"/>
    <item id="3znf" label="Zinc finger 3znf" filename="structures/3znf.pdb"/>
    <item id="1zaa2" label="Zinc finger 1zaa2" filename="structures/1zaa2.pdb"/>
    <item id="d1crj__" label="Cytochrome c d1crj__" filename="structures/d1crj__.pdb.gz"/>
    <item id="d1kyow_" label="Cytochrome c d1kyow_" filename="structures/d1kyow_.pdb.gz"/>
    <item id="d1m60a_" label="Cytochrome c d1m60a_" filename="structures/d1m60a_.pdb.gz"/>
    <item id="1PPZ_A" label="Trypsin-like 1PPZ_A" filename="structures/1PPZ_A.pdb.gz"/>
    <item id="1EAW_A" label="Trypsin-like 1EAW_A" filename="structures/1EAW_A.pdb.gz"/>
    <item id="1PJP_A" label="Trypsin-like 1PJP_A" filename="structures/1PJP_A.pdb.gz"/>
    <item id="1ldn_A" label="Dehydrogenase 1ldn_A" filename="structures/1ldn_A.pdb.gz"/>
    <item id="1i0z_A" label="Dehydrogenase 1i0z_A" filename="structures/1i0z_A.pdb.gz"/>
    <item id="1hlp_A" label="Dehydrogenase 1hlp_A" filename="structures/1hlp_A.pdb.gz"/>
  </dataset>
  <parameterset id="1" name="TMalign"/>
  <parameterset id="2" name="ContactMap">
    <param name="threshold">8</param>
  </parameterset>
  <parameterset id="3" name="USM"/>
  <parameterset id="4" name="MaxCMO"/>
</package>
