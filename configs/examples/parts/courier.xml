<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Deliver">
  <BehaviorTree ID="Deliver">
    <!-- A low battery halts the job. The job has a memory, and so goes on where it was. -->
    <ReactiveSequence>
      <Fallback>
        <HasCharge/>
        <SubTree ID="Charge" name="charge"/>
      </Fallback>
      <SequenceWithMemory name="job">
        <GoTo name="fetch" x="3.4 m" y="0.6 m"/>
        <Sleep name="load" msec="1000"/>
        <GoTo name="kitchen" x="0.8 m" y="2.5 m" _skipIf="room != 'kitchen'"/>
        <GoTo name="study" x="3.4 m" y="2.5 m" _skipIf="room != 'study'"/>
      </SequenceWithMemory>
    </ReactiveSequence>
  </BehaviorTree>

  <BehaviorTree ID="Charge">
    <Sequence>
      <GoTo name="home" x="0.5 m" y="0.5 m"/>
      <Fill/>
      <Sleep name="settle" msec="1000"/>
    </Sequence>
  </BehaviorTree>
</root>
