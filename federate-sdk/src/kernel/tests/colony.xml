<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <objects>
    <objectClass><name>HLAobjectRoot</name>
      <objectClass><name>Ant</name>
        <attribute notes="FedstepExclusive"><name>X</name><dataType>HLAfloat64LE</dataType><order>TimeStamp</order></attribute>
        <attribute notes="FedstepExclusive"><name>Y</name><dataType>HLAfloat64LE</dataType><order>TimeStamp</order></attribute>
        <attribute><name>Energy</name><dataType>HLAinteger32BE</dataType><order>TimeStamp</order></attribute>
        <attribute><name>Friend</name><dataType>HLAinteger64BE</dataType><order>TimeStamp</order></attribute>
      </objectClass>
      <objectClass><name>Crumb</name>
        <attribute><name>X</name><dataType>HLAfloat64BE</dataType><order>TimeStamp</order></attribute>
        <attribute><name>Y</name><dataType>HLAfloat64BE</dataType><order>TimeStamp</order></attribute>
        <attribute notes="FedstepExclusive"><name>Size</name><dataType>HLAinteger32BE</dataType><order>TimeStamp</order></attribute>
      </objectClass>
      <objectClass><name>Probe</name>
        <attribute><name>X</name><dataType>HLAinteger32BE</dataType><order>TimeStamp</order></attribute>
        <attribute><name>Y</name><dataType>HLAinteger32BE</dataType><order>TimeStamp</order></attribute>
        <attribute><name>Seen</name><dataType>HLAinteger32BE</dataType><order>TimeStamp</order></attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass><name>HLAinteractionRoot</name>
      <interactionClass><name>Gossip</name><order>TimeStamp</order>
        <parameter><name>Words</name><dataType>HLAunicodeString</dataType></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <notes>
    <note><label>FedstepExclusive</label><semantics>Ownership moves at most once per cycle.</semantics></note>
  </notes>
</objectModel>
