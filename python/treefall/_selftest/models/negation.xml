<?xml version="1.0"?>
<opsa-mef>
  <define-fault-tree name="Cases">
    <define-gate name="Not">
      <and><basic-event name="a"/><not><basic-event name="b"/></not></and>
    </define-gate>
    <define-gate name="Xor"><xor><basic-event name="a"/><basic-event name="b"/></xor></define-gate>
    <define-gate name="House"><and><basic-event name="a"/><house-event name="on"/></and></define-gate>
    <define-gate name="Group"><and><basic-event name="x"/><basic-event name="y"/></and></define-gate>
  </define-fault-tree>
  <define-CCF-group name="Alike" model="beta-factor">
    <members><basic-event name="x"/><basic-event name="y"/></members>
    <distribution><float value="0.2"/></distribution>
    <factor level="2"><float value="0.1"/></factor>
  </define-CCF-group>
  <model-data>
    <define-basic-event name="a"><float value="0.1"/></define-basic-event>
    <define-basic-event name="b"><float value="0.2"/></define-basic-event>
    <define-house-event name="on"><constant value="true"/></define-house-event>
  </model-data>
</opsa-mef>
