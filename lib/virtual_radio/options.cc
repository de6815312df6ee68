// SPDX-License-Identifier: GPL-3.0-or-later
#include "options.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <sstream>
#include <stdexcept>

namespace gr::harq::virtual_radio {
namespace {

struct preset {
    const char *name, *driver_key, *defaults;
    int bits;
};

// In the order of `model`.
constexpr std::array<preset, 7> presets = { {
    { "none", "harq_virtual", "", 0 },
    { "rtlsdr", "RTLSDR", "duplex=receive,min_rate=225001,max_rate=3.2e6,dc=-20", 8 },
    { "hackrf", "HackRF", "duplex=half,hold=131072,min_rate=2e6,max_gain=61", 8 },
    { "pluto", "PlutoSDR", "min_rate=65105,max_gain=89", 12 },
    { "lime", "FX3", "min_rate=100e3", 12 },
    { "bladerf2", "bladeRF", "min_rate=520834,min_gain=-23.75,max_gain=66,agc=on", 12 },
    { "b200", "b200", "max_gain=89.75,settle=50e-6", 12 },
} };

} // namespace

options::options(SoapySDR::Kwargs arguments)
{
    const auto text = [&](const std::string& key, const std::string& otherwise) {
        const auto found = arguments.find(key);
        return found == arguments.end() ? otherwise : found->second;
    };
    const auto refuse = [&](const std::string& key, const std::string& wanted) {
        throw std::invalid_argument(key + " must be " + wanted + ", not " + text(key, ""));
    };
    const auto word = [&](const std::string& key, const std::vector<std::string>& words) {
        const std::string given = text(key, words[0]);
        std::string listed;
        for (const std::string& one : words) {
            if (one == given) {
                return one;
            }
            listed += (listed.empty() ? "" : " or ") + one;
        }
        refuse(key, listed);
        return listed;
    };
    const auto number = [&](const std::string& key, double& value, double low, double high) {
        std::istringstream given(text(key, ""));
        if (arguments.count(key) != 0 &&
            !(given >> value && given.eof() && low <= value && value <= high)) {
            std::ostringstream wanted;
            wanted << "a number from " << low << " to " << high;
            refuse(key, wanted.str());
        }
    };

    std::vector<std::string> models;
    std::transform(presets.begin(), presets.end(), std::back_inserter(models), [](preset one) {
        return one.name;
    });
    const auto chosen =
        std::find(models.begin(), models.end(), word("like", models)) - models.begin();
    like = static_cast<model>(chosen);
    driver_key = presets.at(chosen).driver_key;
    bits = presets.at(chosen).bits;
    arguments.merge(SoapySDR::KwargsFromString(presets.at(chosen).defaults));

    const std::string shared = "gr-harq-air-" + std::to_string(getuid());
    air = text("air", std::filesystem::temp_directory_path() / shared);
    log = text("log", "");
    fail = word("fail", { "never", "open", "start", "silent", "hang" });
    const std::string duplex = word("duplex", { "full", "half", "receive" });
    can_transmit = duplex != "receive";
    full_duplex = duplex == "full";
    agc = word("agc", { "off", "on" }) == "on";
    bare = word("features", { "all", "few" }) == "few";
    has_reference = word("reference", { "absent", "present" }) == "present";
    number("loss", loss, 0, 300);
    number("noise", noise, -300, 30);
    number("dc", dc, -300, 0);
    number("lo_leakage", lo_leakage, -300, 20);
    number("latency", latency, 0.001, 1);
    number("buffer", buffer, 0.001, 10);
    number("overflow_every", overflow_every, 0, 1e6);
    number("underflow_every", underflow_every, 0, 1e6);
    number("ppm", ppm, -1000, 1000);
    number("min_rate", min_rate, 1e3, max_rate);
    number("max_rate", max_rate, min_rate, max_rate);
    number("clock", clock, max_rate, 1e10);
    number("min_gain", min_gain, -100, 100);
    number("max_gain", max_gain, min_gain, 100);
    max_gain = std::max(max_gain, min_gain);
    number("hold", hold, 0, 1 << 18);
    number("settle", settle, 0, 1);
    number("bus", bus, 1e3, 1e10);
}

} // namespace gr::harq::virtual_radio
