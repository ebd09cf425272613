<?xml version="1.0" encoding="UTF-8"?>
<!-- A small plant loses the grid. The frequency is per year, and rates are per hour. -->
<opsa-mef>
  <define-initiating-event name="GridLoss" event-tree="Response">
    <parameter name="grid-losses"/>
  </define-initiating-event>

  <define-event-tree name="Response">
    <define-functional-event name="Power"/>
    <define-functional-event name="Cooling"/>
    <define-functional-event name="Recovery"/>
    <define-sequence name="Safe"/>
    <define-sequence name="Recovered"/>
    <define-sequence name="Overheat"/>
    <define-sequence name="Blackout"/>
    <initial-state>
      <fork functional-event="Power">
        <path state="success">
          <collect-formula><not><gate name="NoPower"/></not></collect-formula>
          <fork functional-event="Cooling">
            <path state="success">
              <collect-formula><not><gate name="NoCooling"/></not></collect-formula>
              <sequence name="Safe"/>
            </path>
            <path state="failure">
              <collect-formula><gate name="NoCooling"/></collect-formula>
              <sequence name="Overheat"/>
            </path>
          </fork>
        </path>
        <path state="failure">
          <collect-formula><gate name="NoPower"/></collect-formula>
          <fork functional-event="Recovery">
            <path state="success">
              <collect-expression><float value="0.9"/></collect-expression>
              <sequence name="Recovered"/>
            </path>
            <path state="failure">
              <collect-expression><float value="0.1"/></collect-expression>
              <sequence name="Blackout"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>

  <define-consequence name="Hot">
    <initiating-event name="GridLoss"/><sequence name="Overheat"/>
  </define-consequence>
  <define-consequence name="Dark">
    <initiating-event name="GridLoss"/><sequence name="Blackout"/>
  </define-consequence>
  <define-consequence-group name="Damage">
    <consequence name="Hot"/><consequence name="Dark"/>
  </define-consequence-group>

  <define-fault-tree name="Systems">
    <define-gate name="NoPower">
      <and><basic-event name="DieselA"/><basic-event name="DieselB"/></and>
    </define-gate>
    <!-- Each pump runs on its own diesel. -->
    <define-gate name="NoCooling">
      <and>
        <or><basic-event name="PumpA"/><basic-event name="DieselA"/></or>
        <or><basic-event name="PumpB"/><basic-event name="DieselB"/></or>
      </and>
    </define-gate>
  </define-fault-tree>

  <model-data>
    <define-parameter name="grid-losses">
      <gamma-deviate><float value="2"/><float value="0.02"/></gamma-deviate>
    </define-parameter>
    <define-parameter name="diesel">
      <lognormal-deviate><float value="0.03"/><float value="3"/><float value="0.95"/></lognormal-deviate>
    </define-parameter>
    <define-parameter name="pump"><float value="1e-4"/></define-parameter>
    <define-basic-event name="DieselA"><parameter name="diesel"/></define-basic-event>
    <define-basic-event name="DieselB"><parameter name="diesel"/></define-basic-event>
    <define-basic-event name="PumpA">
      <exponential><parameter name="pump"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="PumpB">
      <exponential><parameter name="pump"/><system-mission-time/></exponential>
    </define-basic-event>
  </model-data>
</opsa-mef>
