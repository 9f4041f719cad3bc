<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Idle">
  <BehaviorTree ID="Idle">
    <hum/>
  </BehaviorTree>

  <BehaviorTree ID="Visit">
    <ReactiveSequence>
      <Fallback name="power">
        <Charged/>
        <Charge/>
      </Fallback>
      <Sequence>
        <Hum pitch="{floor}" time="500 ms"/>
        <SubTree ID="Travel" to="{floor}" load="{load}"/>
      </Sequence>
    </ReactiveSequence>
  </BehaviorTree>

  <BehaviorTree ID="Travel">
    <Ride floor="{to}" load="{load}"/>
  </BehaviorTree>
</root>
