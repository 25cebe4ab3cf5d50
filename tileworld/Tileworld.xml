<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Tileworld</name>
    <type>FOM</type>
    <version>1.0</version>
    <modificationDate>2026-12-20</modificationDate>
    <securityClassification>Unclassified</securityClassification>
    <description>Agents on a grid score by filling holes with tiles.</description>
  </modelIdentification>
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <sharing>Neither</sharing>
      <objectClass>
        <name>Agent</name>
        <sharing>PublishSubscribe</sharing>
        <semantics>A player, which puts tiles into holes.</semantics>
        <attribute>
          <name>X</name>
          <dataType>Cells</dataType>
          <updateType>Conditional</updateType>
          <updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>The column, from 0 in the west.</semantics>
        </attribute>
        <attribute>
          <name>Y</name>
          <dataType>Cells</dataType>
          <updateType>Conditional</updateType>
          <updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>The row, from 0 in the north.</semantics>
        </attribute>
        <attribute>
          <name>Score</name>
          <dataType>Count</dataType>
          <updateType>Conditional</updateType>
          <updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>Its points so far.</semantics>
        </attribute>
        <attribute>
          <name>Carrying</name>
          <dataType>TileType</dataType>
          <updateType>Conditional</updateType>
          <updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>The type of the tile that it carries, or 0.</semantics>
        </attribute>
      </objectClass>
      <objectClass>
        <name>Object</name>
        <sharing>Subscribe</sharing>
        <semantics>Something that occupies a cell. Whoever moves or deletes it first acquires X and Y.</semantics>
        <attribute notes="FedstepExclusive">
          <name>X</name>
          <dataType>Cells</dataType>
          <updateType>Conditional</updateType>
          <updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>The column, from 0 in the west.</semantics>
        </attribute>
        <attribute notes="FedstepExclusive">
          <name>Y</name>
          <dataType>Cells</dataType>
          <updateType>Conditional</updateType>
          <updateCondition>On change</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>The row, from 0 in the north.</semantics>
        </attribute>
        <objectClass>
          <name>Tile</name>
          <sharing>PublishSubscribe</sharing>
          <semantics>Something to put into a hole.</semantics>
          <attribute>
            <name>Type</name>
            <dataType>TileType</dataType>
            <updateType>Static</updateType>
            <updateCondition>NA</updateCondition>
            <ownership>DivestAcquire</ownership>
            <sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation>
            <order>TimeStamp</order>
            <semantics>Its type.</semantics>
          </attribute>
        </objectClass>
        <objectClass>
          <name>Hole</name>
          <sharing>PublishSubscribe</sharing>
          <semantics>Something to fill with tiles.</semantics>
          <attribute>
            <name>Type</name>
            <dataType>TileType</dataType>
            <updateType>Static</updateType>
            <updateCondition>NA</updateCondition>
            <ownership>DivestAcquire</ownership>
            <sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation>
            <order>TimeStamp</order>
            <semantics>The type of tile that scores most in it.</semantics>
          </attribute>
          <attribute notes="FedstepExclusive">
            <name>Depth</name>
            <dataType>Count</dataType>
            <updateType>Conditional</updateType>
            <updateCondition>On change</updateCondition>
            <ownership>DivestAcquire</ownership>
            <sharing>PublishSubscribe</sharing>
            <transportation>HLAreliable</transportation>
            <order>TimeStamp</order>
            <semantics>How many more tiles it takes.</semantics>
          </attribute>
        </objectClass>
        <objectClass>
          <name>Obstacle</name>
          <sharing>PublishSubscribe</sharing>
          <semantics>Something in the way.</semantics>
        </objectClass>
      </objectClass>
      <objectClass>
        <name>Patch</name>
        <sharing>PublishSubscribe</sharing>
        <semantics>A part of the environment, which creates and expires objects.</semantics>
        <attribute>
          <name>X</name>
          <dataType>Cells</dataType>
          <updateType>Static</updateType>
          <updateCondition>NA</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>Its western column.</semantics>
        </attribute>
        <attribute>
          <name>Y</name>
          <dataType>Cells</dataType>
          <updateType>Static</updateType>
          <updateCondition>NA</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>Its northern row.</semantics>
        </attribute>
        <attribute>
          <name>Width</name>
          <dataType>Cells</dataType>
          <updateType>Static</updateType>
          <updateCondition>NA</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>Its columns.</semantics>
        </attribute>
        <attribute>
          <name>Height</name>
          <dataType>Cells</dataType>
          <updateType>Static</updateType>
          <updateCondition>NA</updateCondition>
          <ownership>DivestAcquire</ownership>
          <sharing>PublishSubscribe</sharing>
          <transportation>HLAreliable</transportation>
          <order>TimeStamp</order>
          <semantics>Its rows.</semantics>
        </attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <sharing>Neither</sharing>
      <transportation>HLAreliable</transportation>
      <order>TimeStamp</order>
    </interactionClass>
  </interactions>
  <dimensions/>
  <time>
    <timeStamp>
      <dataType>HLAinteger64Time</dataType>
      <semantics>The world is built at time 0. Cycle c senses time c, and acts at time c + 1.</semantics>
    </timeStamp>
    <lookahead>
      <dataType>HLAinteger64Time</dataType>
      <semantics>One cycle.</semantics>
    </lookahead>
  </time>
  <transportations/>
  <switches>
    <autoProvide isEnabled="false"/>
    <conveyRegionDesignatorSets isEnabled="false"/>
    <conveyProducingFederate isEnabled="false"/>
    <attributeScopeAdvisory isEnabled="false"/>
    <attributeRelevanceAdvisory isEnabled="false"/>
    <objectClassRelevanceAdvisory isEnabled="false"/>
    <interactionRelevanceAdvisory isEnabled="false"/>
    <serviceReporting isEnabled="false"/>
    <exceptionReporting isEnabled="false"/>
    <delaySubscriptionEvaluation isEnabled="false"/>
    <automaticResignAction resignAction="CancelThenDeleteThenDivest"/>
  </switches>
  <dataTypes>
    <basicDataRepresentations/>
    <simpleDataTypes>
      <simpleData>
        <name>Cells</name>
        <representation>HLAinteger32BE</representation>
        <units>cell</units>
        <resolution>1</resolution>
        <accuracy>Perfect</accuracy>
        <semantics>A coordinate or a length on the grid.</semantics>
      </simpleData>
      <simpleData>
        <name>Count</name>
        <representation>HLAinteger32BE</representation>
        <units>NA</units>
        <resolution>1</resolution>
        <accuracy>Perfect</accuracy>
        <semantics>A number of tiles or points.</semantics>
      </simpleData>
      <simpleData>
        <name>TileType</name>
        <representation>HLAinteger32BE</representation>
        <units>NA</units>
        <resolution>1</resolution>
        <accuracy>Perfect</accuracy>
        <semantics>A type of tile from 1 to 3, or 0 for no tile.</semantics>
      </simpleData>
    </simpleDataTypes>
    <enumeratedDataTypes/>
    <arrayDataTypes/>
    <fixedRecordDataTypes/>
    <variantRecordDataTypes/>
  </dataTypes>
  <notes>
    <note>
      <label>FedstepExclusive</label>
      <semantics>Ownership moves at most once per cycle, and not after an update in that cycle.</semantics>
    </note>
  </notes>
</objectModel>
