<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 2 over a radio that loses packets. docs/network.md says why.
       export FASTRTPS_DEFAULT_PROFILES_FILE=/path/to/fastdds_radio.xml
     No transport or address is named here, so ROS_AUTOMATIC_DISCOVERY_RANGE keeps its meaning. -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="radio" is_default_profile="true">
      <rtps>
        <propertiesPolicy>
          <properties>
            <!-- One datagram to a packet. IP drops a whole datagram if one of its fragments is
                 lost, whereas DDS sends only the missing piece again. -->
            <property>
              <name>fastdds.max_message_size</name>
              <value>1400</value>
            </property>
          </properties>
        </propertiesPolicy>
      </rtps>
    </participant>
    <data_writer profile_name="radio_writer" is_default_profile="true">
      <times>
        <!-- A reader asks for what it lacks only when a heartbeat reaches it, and holds later frames
             back until then. At the default of 3 s, a quiet neighbour is now and then timed out.
             Do not use this without the limit above: whole datagrams would flood the radio. -->
        <heartbeatPeriod>
          <sec>0</sec>
          <nanosec>30000000</nanosec>
        </heartbeatPeriod>
      </times>
    </data_writer>
  </profiles>
</dds>
