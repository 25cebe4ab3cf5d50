<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Thing</name>
        <attribute notes="FedstepExclusive">
          <name>Position</name>
          <dataType>HLAinteger32BE</dataType>
          <order>TimeStamp</order>
        </attribute>
        <objectClass>
          <name>Tile</name>
          <attribute>
            <name>Colour</name>
            <dataType>HLAunicodeString</dataType>
            <order>TimeStamp</order>
          </attribute>
        </objectClass>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Shout</name>
        <order>TimeStamp</order>
        <parameter>
          <name>Text</name>
          <dataType>HLAunicodeString</dataType>
        </parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
  <notes>
    <note>
      <label>FedstepExclusive</label>
      <semantics>Ownership moves at most once per cycle.</semantics>
    </note>
  </notes>
</objectModel>
