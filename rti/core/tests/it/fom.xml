<?xml version="1.0" encoding="UTF-8"?>
<!-- The object model of the core's tests. The RTI never looks into values, so none has a datatype. -->
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2025">
  <objects>
    <objectClass><name>HLAobjectRoot</name>
      <objectClass><name>Tile</name>
        <attribute noteReferences="FedstepExclusive"><name>X</name><order>TimeStamp</order><transportation>HLAreliable</transportation></attribute>
        <attribute noteReferences="FedstepExclusive"><name>Y</name><order>TimeStamp</order><transportation>HLAreliable</transportation></attribute>
        <attribute><name>Label</name><order>TimeStamp</order><transportation>HLAreliable</transportation></attribute>
      </objectClass>
      <objectClass><name>Vehicle</name>
        <directedInteraction><name>HLAinteractionRoot.Signal</name></directedInteraction>
        <attribute><name>Position</name><order>TimeStamp</order><transportation>HLAreliable</transportation><dimensions><dimension>East</dimension><dimension>North</dimension><dimension>Band</dimension></dimensions></attribute>
        <attribute><name>Speed</name><order>TimeStamp</order><transportation>HLAreliable</transportation><dimensions><dimension>East</dimension><dimension>North</dimension><dimension>Band</dimension></dimensions></attribute>
        <attribute><name>Name</name><order>Receive</order><transportation>HLAreliable</transportation></attribute>
        <attribute><name>Noise</name><order>Receive</order><transportation>HLAbestEffort</transportation></attribute>
        <objectClass><name>Car</name>
          <attribute><name>Fuel</name><order>TimeStamp</order><transportation>HLAreliable</transportation></attribute>
          <objectClass><name>Taxi</name>
            <attribute><name>Fare</name><order>TimeStamp</order><transportation>HLAreliable</transportation></attribute>
          </objectClass>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass><name>HLAinteractionRoot</name>
      <interactionClass><name>Signal</name><order>TimeStamp</order>
        <dimensions><dimension>East</dimension><dimension>North</dimension></dimensions>
        <parameter><name>Code</name></parameter>
        <interactionClass><name>Alarm</name><order>TimeStamp</order>
          <parameter><name>Level</name></parameter>
        </interactionClass>
      </interactionClass>
      <interactionClass><name>Chat</name><order>Receive</order>
        <dimensions><dimension>East</dimension><dimension>Floor</dimension></dimensions>
        <parameter><name>Text</name></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <dimensions>
    <dimension><name>East</name><upperBound>100</upperBound><value>Excluded</value></dimension>
    <dimension><name>North</name><upperBound>100</upperBound><value>Excluded</value></dimension>
    <dimension><name>Band</name><upperBound>10</upperBound><value>Excluded</value></dimension>
    <dimension><name>Floor</name><upperBound>10</upperBound><value>[0..1)</value></dimension>
  </dimensions>
  <updateRates>
    <updateRate><name>Slow</name><rate>1.0</rate></updateRate>
    <updateRate><name>Fast</name><rate>10.0</rate></updateRate>
  </updateRates>
  <notes>
    <note><label>FedstepExclusive</label><semantics>Ownership moves at most once per cycle.</semantics></note>
  </notes>
</objectModel>
