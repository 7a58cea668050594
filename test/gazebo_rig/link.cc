// Gazebo's half of the relay: its topics as lines of text on standard input and output.
// The arguments are pairs of a type (Clock, Odometry, LaserScan or Twist) and a topic. An input line
// is a Twist topic with a speed and a yaw rate, `step` and a count, or pause, play or reset.

#ifndef FORTRESS
#include <gz/msgs/boolean.pb.h>
#include <gz/msgs/clock.pb.h>
#include <gz/msgs/laserscan.pb.h>
#include <gz/msgs/odometry.pb.h>
#include <gz/msgs/twist.pb.h>
#include <gz/msgs/world_control.pb.h>
#include <gz/transport/Node.hh>
namespace gazebo = gz;
#else
#include <ignition/msgs.hh>
#include <ignition/transport/Node.hh>
namespace gazebo = ignition;
#endif

#include <cstdio>
#include <iostream>
#include <map>
#include <sstream>

namespace msgs = gazebo::msgs;

std::string Frame(const msgs::Odometry &odometry, const std::string &key) {
  for (const auto &entry : odometry.header().data())
    if (entry.key() == key) return entry.value(0);
  return "none";
}

void OnClock(const msgs::Clock &clock) {
  std::printf("clock %ld %d\n", clock.sim().sec(), clock.sim().nsec());
}

void OnOdometry(const msgs::Odometry &odometry, const gazebo::transport::MessageInfo &info) {
  const auto &stamp = odometry.header().stamp();
  const auto &point = odometry.pose().position();
  const auto &turn = odometry.pose().orientation();
  std::printf("%s %ld %d %s %s %.17g %.17g %.17g %.17g %.17g %.17g %.17g\n", info.Topic().c_str(),
              stamp.sec(), stamp.nsec(), Frame(odometry, "frame_id").c_str(),
              Frame(odometry, "child_frame_id").c_str(), point.x(), point.y(), turn.x(), turn.y(),
              turn.z(), turn.w(), odometry.twist().linear().x());
}

void OnScan(const msgs::LaserScan &scan, const gazebo::transport::MessageInfo &info) {
  const auto &stamp = scan.header().stamp();
  std::ostringstream line;
  line << info.Topic() << ' ' << stamp.sec() << ' ' << stamp.nsec() << ' ' << scan.angle_min()
       << ' ' << scan.angle_step() << ' ' << scan.range_min() << ' ' << scan.range_max();
  for (const double range : scan.ranges()) line << ' ' << range;
  std::printf("%s\n", line.str().c_str());
}

void OnAnswer(const msgs::Boolean &, bool) {}

int main(int count, char **words) {
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  gazebo::transport::Node node;
  std::map<std::string, gazebo::transport::Node::Publisher> publishers;
  for (int at = 1; at + 1 < count; at += 2) {
    const std::string kind = words[at], topic = words[at + 1];
    if (kind == "Clock") node.Subscribe(topic, OnClock);
    if (kind == "Odometry") node.Subscribe(topic, OnOdometry);
    if (kind == "LaserScan") node.Subscribe(topic, OnScan);
    if (kind == "Twist") publishers[topic] = node.Advertise<msgs::Twist>(topic);
  }
  for (std::string word; std::cin >> word;) {
    if (publishers.count(word)) {
      double speed, yaw_rate;
      std::cin >> speed >> yaw_rate;
      msgs::Twist twist;
      twist.mutable_linear()->set_x(speed);
      twist.mutable_angular()->set_z(yaw_rate);
      publishers[word].Publish(twist);
    } else {
      msgs::WorldControl control;
      control.set_pause(word == "pause" || word == "step");
      if (unsigned steps; word == "step" && std::cin >> steps) control.set_multi_step(steps);
      if (word == "reset") control.mutable_reset()->set_all(true);
      node.Request("/world/platoon/control", control, OnAnswer);
    }
  }
}
