<opsa-mef>
  <define-fault-tree name="Plant">
    <define-gate name="Trip"><or><gate name="Vote"/><and><event name="Bypass"/><event name="C"/></and></or></define-gate>
    <define-gate name="Spurious"><and><event name="A"/><not><event name="B"/></not></and></define-gate>
    <define-gate name="Vote"><label>Two of three</label><atleast min="2"><event name="A"/><event name="B"/><event name="C"/></atleast></define-gate>
  </define-fault-tree>
  <model-data>
    <define-house-event name="Bypass"/>
    <define-parameter name="rate"><float value="1e-4"/></define-parameter>
    <define-basic-event name="A"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="B"><Weibull><float value="9000"/><float value="1.5"/><float value="0"/><system-mission-time/></Weibull></define-basic-event>
    <define-basic-event name="C"><lognormal-deviate><float value="0.01"/><float value="3"/><float value="0.95"/></lognormal-deviate></define-basic-event>
  </model-data>
</opsa-mef>
