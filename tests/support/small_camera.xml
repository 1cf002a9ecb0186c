<?xml version="1.0" encoding="utf-8"?>
<!-- An invented camera, with the habits of real descriptions: cached and locked registers, limits,
     places and abilities that are read from the camera, a trigger mode for each selector, and a formula that fails. -->
<RegisterDescription ModelName="Small" VendorName="Acme" StandardNameSpace="GEV"
    SchemaMajorVersion="1" SchemaMinorVersion="1" SchemaSubMinorVersion="0"
    MajorVersion="1" MinorVersion="0" SubMinorVersion="0"
    ProductGuid="00000000-0000-0000-0000-000000000001" VersionGuid="00000000-0000-0000-0000-000000000002"
    xmlns="http://www.genicam.org/GenApi/Version_1_1">
  <Category Name="Root"><pFeature>Width</pFeature></Category>
  <Port Name="Device"/>
  <Integer Name="TLParamsLocked"><Value>0</Value></Integer>
  <SwissKnife Name="DeviceVersion"><Formula>NO_SUCH_FUNCTION(1)</Formula></SwissKnife>

  <Integer Name="Width"><pIsLocked>TLParamsLocked</pIsLocked><pValue>WidthReg</pValue><Min>8</Min><pMax>WidthLeft</pMax><Inc>8</Inc></Integer>
  <Integer Name="Height"><pIsLocked>TLParamsLocked</pIsLocked><pValue>HeightReg</pValue><Min>1</Min><pMax>RowsReg</pMax></Integer>
  <IntSwissKnife Name="WidthLeft">
    <pVariable Name="ALL">SensorWidth</pVariable><pVariable Name="X">OffsetX</pVariable><Formula>ALL - X</Formula>
  </IntSwissKnife>
  <Enumeration Name="PixelFormat">
    <pIsLocked>TLParamsLocked</pIsLocked>
    <EnumEntry Name="Mono8"><Value>17301505</Value></EnumEntry>
    <EnumEntry Name="Mono16"><pIsImplemented>HasMono16</pIsImplemented><Value>17825799</Value></EnumEntry>
    <pValue>PixelFormatReg</pValue>
  </Enumeration>
  <Enumeration Name="TestPattern">
    <EnumEntry Name="Off"><Value>1</Value></EnumEntry><EnumEntry Name="Ramp"><Value>2</Value></EnumEntry>
    <pValue>PatternReg</pValue>
  </Enumeration>
  <Boolean Name="GevSCPSBigEndian"><pIsLocked>TLParamsLocked</pIsLocked><pValue>BigEndianBit</pValue></Boolean>
  <Float Name="AcquisitionFrameRate"><pIsAvailable>HasRate</pIsAvailable><pValue>RateReg</pValue><Min>1</Min><pMax>FastestReg</pMax></Float>
  <Command Name="AcquisitionStart"><pValue>RunReg</pValue><CommandValue>1</CommandValue></Command>
  <Command Name="AcquisitionStop"><pValue>RunReg</pValue><CommandValue>2</CommandValue></Command>

  <Enumeration Name="TriggerSelector">
    <EnumEntry Name="AcquisitionStart"><Value>0</Value></EnumEntry><EnumEntry Name="FrameStart"><Value>1</Value></EnumEntry>
    <pValue>SelectorReg</pValue><pSelected>TriggerMode</pSelected>
  </Enumeration>
  <Enumeration Name="TriggerMode">
    <EnumEntry Name="Off"><Value>0</Value></EnumEntry><EnumEntry Name="On"><Value>1</Value></EnumEntry>
    <pValue>ModeReg</pValue>
  </Enumeration>
  <Enumeration Name="TriggerSource">
    <EnumEntry Name="Software"><Value>0</Value></EnumEntry><EnumEntry Name="Line0"><Value>1</Value></EnumEntry>
    <pValue>SourceReg</pValue>
  </Enumeration>

  <IntReg Name="SensorWidth"><Address>0x100</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="RowsReg"><Address>0x104</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="WidthReg"><pAddress>WidthPlace</pAddress><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="HeightReg"><pAddress>HeightPlace</pAddress><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="OffsetX"><Address>0x110</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="PixelFormatReg"><Address>0x114</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="PatternReg"><Address>0x118</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <FloatReg Name="RateReg"><Address>0x11C</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></FloatReg>
  <FloatReg Name="FastestReg"><Address>0x120</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></FloatReg>
  <FloatReg Name="ExposureTime"><Address>0x124</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></FloatReg>
  <IntReg Name="RunReg"><Address>0x128</Address><Length>4</Length><AccessMode>WO</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="SelectorReg"><Address>0x12C</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="SourceReg"><Address>0x130</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <MaskedIntReg Name="BigEndianBit"><Address>0x134</Address><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Bit>2</Bit><Endianess>BigEndian</Endianess></MaskedIntReg>
  <MaskedIntReg Name="HasMono16"><Address>0x138</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Bit>0</Bit><Endianess>BigEndian</Endianess></MaskedIntReg>
  <MaskedIntReg Name="HasRate"><Address>0x13C</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Bit>1</Bit><Endianess>BigEndian</Endianess></MaskedIntReg>
  <IntReg Name="ModeReg"><Address>0x140</Address><pIndex Offset="4">SelectorReg</pIndex><Length>4</Length><AccessMode>RW</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="WidthPlace"><Address>0x200</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
  <IntReg Name="HeightPlace"><Address>0x204</Address><Length>4</Length><AccessMode>RO</AccessMode><pPort>Device</pPort><Endianess>BigEndian</Endianess></IntReg>
</RegisterDescription>
