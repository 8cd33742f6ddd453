<?xml version="1.0" encoding="UTF-8"?>
<!-- fastdds_radio.xml, which explains each setting, as Fast DDS 3 (ROS 2 Kilted) spells it.
       export FASTDDS_DEFAULT_PROFILES_FILE=/path/to/fastdds3_radio.xml -->
<dds xmlns="http://www.eprosima.com">
  <profiles>
    <participant profile_name="radio" is_default_profile="true">
      <rtps>
        <propertiesPolicy>
          <properties>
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
        <heartbeat_period>
          <sec>0</sec>
          <nanosec>30000000</nanosec>
        </heartbeat_period>
      </times>
    </data_writer>
  </profiles>
</dds>
