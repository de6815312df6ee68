// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace gr::harq::virtual_radio {

using seconds = std::chrono::duration<double>;

double now() { return seconds(std::chrono::steady_clock::now().time_since_epoch()).count(); }

void sleep_until(double time) { std::this_thread::sleep_for(seconds(time - now())); }

air::air(const std::string& path)
    : d_file(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600))
{
    const auto require = [&](bool holds, const std::string& cause = "") {
        if (!holds) {
            const std::string why = cause.empty() ? std::generic_category().message(errno) : cause;
            close(d_file);
            throw std::runtime_error("air=" + path + ": " + why);
        }
    };
    struct stat status = {};
    require(d_file >= 0 && fstat(d_file, &status) == 0);
    const auto size = static_cast<std::size_t>(status.st_size); // earlier releases had fewer rings
    require(size % sizeof(emission) == 0 && size <= sizeof(emissions),
            "this file holds something else");
    require(ftruncate(d_file, sizeof(emissions)) == 0);
    void* mapped = mmap(nullptr, sizeof(emissions), PROT_READ | PROT_WRITE, MAP_SHARED, d_file, 0);
    require(mapped != MAP_FAILED);
    d_emissions = static_cast<emissions*>(mapped);
}

air::~air()
{
    munmap(d_emissions, sizeof(emissions));
    close(d_file);
}

double air::settled_until() const
{
    const double present = now();
    double settled = present;
    for (const emission& one : all()) {
        // An older mark is of a process that was killed.
        if (const double since = one.writing_since; since > present - 1) {
            settled = std::min(settled, since);
        }
    }
    return settled;
}

emission& air::claim()
{
    for (emission& one : all()) {
        struct flock place = {};
        place.l_type = F_WRLCK;
        place.l_start = &one - all().data();
        place.l_len = 1;
        if (fcntl(d_file, F_OFD_SETLK, &place) == 0) {
            one.end = 0;
            return one;
        }
    }
    throw std::runtime_error("this air has room for only " + std::to_string(all().size()) +
                             " transmitters");
}

} // namespace gr::harq::virtual_radio
