<?xml version="1.0" encoding="UTF-8"?>
<!-- Overpressure protection of a separator. Rates are per hour. -->
<opsa-mef>
  <define-fault-tree name="Protection">
    <define-gate name="NoShutdown">
      <label>The inlet is not shut on demand</label>
      <or>
        <atleast min="2">
          <basic-event name="SensorA"/>
          <basic-event name="SensorB"/>
          <basic-event name="SensorC"/>
        </atleast>
        <basic-event name="Logic"/>
        <gate name="Valves"/>
      </or>
    </define-gate>
    <define-gate name="Valves">
      <and>
        <basic-event name="MainValve"/>
        <or>
          <basic-event name="BackupValve"/>
          <house-event name="BackupRemoved"/>
        </or>
      </and>
    </define-gate>
    <define-CCF-group name="Sensors" model="beta-factor">
      <members>
        <basic-event name="SensorA"/>
        <basic-event name="SensorB"/>
        <basic-event name="SensorC"/>
      </members>
      <distribution>
        <periodic-test>
          <float value="8e-7"/>
          <parameter name="interval"/>
          <parameter name="interval"/>
          <system-mission-time/>
        </periodic-test>
      </distribution>
      <factor level="3"><float value="0.05"/></factor>
    </define-CCF-group>
  </define-fault-tree>
  <model-data>
    <define-parameter name="interval" unit="hours"><float value="4380"/></define-parameter>
    <define-house-event name="BackupRemoved"><constant value="false"/></define-house-event>
    <define-basic-event name="Logic">
      <label>Logic solver, repaired in eight hours on average</label>
      <GLM><float value="0"/><float value="2e-6"/><float value="0.125"/><system-mission-time/></GLM>
    </define-basic-event>
    <define-basic-event name="MainValve">
      <exponential><float value="3e-6"/><system-mission-time/></exponential>
    </define-basic-event>
    <define-basic-event name="BackupValve"><float value="0.01"/></define-basic-event>
  </model-data>
</opsa-mef>
