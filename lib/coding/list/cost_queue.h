// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace gr::harq {

//! A priority queue, cheapest first, of items that have a `cost`. A binary heap.
template <typename Item, bool FewCosts>
class cost_queue
{
public:
    void clear() { d_heap.clear(); }
    bool empty() const { return d_heap.empty(); }
    const Item& top() const { return d_heap.front(); }

    void push(const Item& item)
    {
        d_heap.push_back(item);
        std::push_heap(d_heap.begin(), d_heap.end(), dearer);
    }
    void pop()
    {
        std::pop_heap(d_heap.begin(), d_heap.end(), dearer);
        d_heap.pop_back();
    }

private:
    static constexpr auto dearer = [](const Item& a, const Item& b) { return a.cost > b.cost; };

    std::vector<Item> d_heap;
};

//! Dial's buckets, for whole costs near that of the first item. The order of others is not kept.
template <typename Item>
class cost_queue<Item, true>
{
public:
    void clear()
    {
        d_nodes.clear();
        d_heads.fill(-1);
        d_lowest = buckets;
        d_size = 0;
    }
    bool empty() const { return d_size == 0; }
    const Item& top() const { return d_nodes[d_heads[d_lowest]].item; }

    void push(const Item& item)
    {
        d_base = d_nodes.empty() ? item.cost - buckets / 2 : d_base;
        const int bucket = std::clamp(item.cost - d_base, 0, buckets - 1);
        d_nodes.push_back({ item, d_heads[bucket] });
        d_heads[bucket] = static_cast<int>(d_nodes.size()) - 1;
        d_lowest = std::min(d_lowest, bucket);
        ++d_size;
    }
    void pop()
    {
        d_heads[d_lowest] = d_nodes[d_heads[d_lowest]].next;
        d_lowest = --d_size == 0 ? buckets : d_lowest;
        while (d_size > 0 && d_heads[d_lowest] < 0) {
            ++d_lowest;
        }
    }

private:
    static constexpr int buckets = 256;

    struct node {
        Item item;
        int next;
    };

    std::vector<node> d_nodes;
    std::array<int, buckets> d_heads{};
    int d_base = 0;
    int d_lowest = buckets;
    int d_size = 0;
};

} // namespace gr::harq
