<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS 3.2 can crash in its type lookup while many nodes discover each other.
     ROS 2 matches types by name, so the nodes do without it. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="platoon_mpc" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
