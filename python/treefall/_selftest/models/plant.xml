<?xml version="1.0"?>
<opsa-mef>
  <define-initiating-event name="IE" event-tree="Plant"><parameter name="frequency"/></define-initiating-event>
  <define-event-tree name="Plant">
    <define-functional-event name="Cooling"/>
    <define-sequence name="1"/>
    <define-sequence name="2"/>
    <initial-state>
      <fork functional-event="Cooling">
        <path state="success">
          <collect-formula><not><gate name="Top"/></not></collect-formula><sequence name="1"/>
        </path>
        <path state="failure">
          <collect-formula><gate name="Top"/></collect-formula><sequence name="2"/>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="Systems">
    <define-gate name="Top">
      <or><basic-event name="a"/><and><basic-event name="b"/><basic-event name="c"/></and></or>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-parameter name="frequency"><float value="2"/></define-parameter>
    <define-basic-event name="a"><float value="0.1"/></define-basic-event>
    <define-basic-event name="b"><float value="0.2"/></define-basic-event>
    <define-basic-event name="c"><float value="0.3"/></define-basic-event>
  </model-data>
</opsa-mef>
