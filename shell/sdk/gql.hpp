// PIE programs for gql in C++17. Write a class with `Value`, `PEval` and `IncEval`, and end with GQL_PROGRAM(Class).
#pragma once

#include <execinfo.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

// The C interface. A library exports gql_version(), gql_value_is_integer() and gql_step(gql_fragment*).
#define GQL_VERSION 1

extern "C" {
struct gql_rows {
  const int64_t* offsets;
  const uint32_t* targets;
  const double* weights;  // null if all are 1
};

// A fragment that a vertex can send to, its number there, and the ways that lead there: 1 along outgoing edges, 2 along
// incoming ones, 4 to its owner.
struct gql_route {
  uint32_t vertex;
  uint16_t fid, ways;
};

// A message is the receiver's number of a vertex, 32 unused bits, and a value of 64.
struct gql_messages {
  const void* first;
  uint64_t count;
};

struct gql_fragment {
  uint32_t fid, fnum, inner_count, count;
  uint64_t total_count;
  gql_rows outgoing, incoming;
  const int64_t* route_offsets;
  const gql_route* routes;
  const uint32_t* numbers;
  void* values;                                         // 8 bytes for each local vertex
  const char* (*config)(const char* name);              // null if it has no value
  int64_t (*find)(const char* name_or_key);             // -1 if it is not here, -2 to stop
  int (*keys)(const void* offsets_and_text[2]);         // not 0 to stop
  int (*reduce)(int how, int is_integer, void* value);  // sum, min or max in place; not 0 to stop
  gql_messages inbox;
  // gql_step sets these two.
  const gql_messages* outboxes;  // one for each fragment
  uint64_t flags;  // 1 to go on, 2 to terminate
  void* state;     // the program's own, and null at first
};
}

namespace gql {

// A local number. The inner vertices come first.
using Vertex = uint32_t;

namespace detail {
struct Stop {};
template <class Program>
struct Run;
}  // namespace detail

template <class Item>
struct Span {
  const Item *first, *last;
  const Item* begin() const { return first; }
  const Item* end() const { return last; }
  size_t size() const { return last - first; }
  const Item& operator[](size_t place) const { return first[place]; }
};

// The neighbours of one vertex.
struct Edges : Span<Vertex> {
  const double* weights;
  double weight(size_t place) const { return weights ? weights[place] : 1.0; }
};

class Fragment {
 public:
  explicit Fragment(gql_fragment* raw) : raw_(raw) {}

  uint32_t fid() const { return raw_->fid; }
  uint32_t fnum() const { return raw_->fnum; }
  Vertex inner_count() const { return raw_->inner_count; }
  Vertex count() const { return raw_->count; }
  uint64_t total_count() const { return raw_->total_count; }
  bool is_inner(Vertex vertex) const { return vertex < raw_->inner_count; }

  // An outer vertex has none.
  Edges outgoing(Vertex vertex) const { return row(raw_->outgoing, vertex); }
  Edges incoming(Vertex vertex) const { return row(raw_->incoming, vertex); }

  // Its place in the vertex order of the whole subgraph.
  uint32_t number(Vertex vertex) const { return raw_->numbers[vertex]; }

  std::string_view key(Vertex vertex) const {
    if (!keys_[0] && raw_->keys(keys_)) throw detail::Stop();
    auto offsets = static_cast<const int64_t*>(keys_[0]);
    return {static_cast<const char*>(keys_[1]) + offsets[vertex], size_t(offsets[vertex + 1] - offsets[vertex])};
  }

  std::optional<Vertex> find(const std::string& name_or_key) const {
    int64_t found = raw_->find(name_or_key.c_str());
    if (found == -2) throw detail::Stop();
    return found < 0 ? std::nullopt : std::optional<Vertex>(found);
  }

 private:
  static Edges row(const gql_rows& rows, Vertex vertex) {
    int64_t first = rows.offsets[vertex], last = rows.offsets[vertex + 1];
    return {{rows.targets + first, rows.targets + last}, rows.weights ? rows.weights + first : nullptr};
  }

  gql_fragment* raw_;
  mutable const void* keys_[2] = {};
};

template <class Value>
class Context {
  static_assert(std::is_same_v<Value, double> || std::is_same_v<Value, int64_t>, "Value must be double or int64_t");

 public:
  struct Message {
    alignas(8) Vertex vertex;
    Value value;
  };

  explicit Context(gql_fragment* raw)
      : raw_(raw), values_(static_cast<Value*>(raw->values)), outboxes_(raw->fnum) {}

  // The value of a local vertex, at first 0. Those of the inner vertices are the result.
  Value& operator[](Vertex vertex) { return values_[vertex]; }

  // 0 in PEval.
  uint64_t superstep() const { return superstep_; }

  // An argument of the CALL, or its default in the signature file.
  bool has(const std::string& name) const { return raw_->config(name.c_str()); }
  std::string text(const std::string& name) const {
    if (const char* found = raw_->config(name.c_str())) return found;
    throw std::invalid_argument("the CALL gives no " + name);
  }
  double number(const std::string& name) const { return std::stod(text(name)); }
  int64_t integer(const std::string& name) const { return std::stoll(text(name)); }

  // From an inner vertex to its copy on each fragment that owns such a neighbour.
  void send_along_outgoing(Vertex vertex, Value value) { send(vertex, 1, value); }
  void send_along_incoming(Vertex vertex, Value value) { send(vertex, 2, value); }
  void send_along_edges(Vertex vertex, Value value) { send(vertex, 3, value); }
  // From an outer vertex.
  void send_to_owner(Vertex vertex, Value value) { send(vertex, 4, value); }

  // Those of the last superstep, each with the vertex as it is numbered here.
  Span<Message> messages() const {
    auto first = static_cast<const Message*>(raw_->inbox.first);
    return {first, first + raw_->inbox.count};
  }

  // Each waits until every fragment has called it.
  template <class Number>
  auto sum(Number own) { return reduce(0, own); }
  template <class Number>
  auto min(Number own) { return reduce(1, own); }
  template <class Number>
  auto max(Number own) { return reduce(2, own); }

  // The run ends with a superstep in which no message travels, unless a fragment says otherwise.
  void force_continue() { raw_->flags |= 1; }
  void force_terminate() { raw_->flags |= 2; }

 private:
  template <class Program>
  friend struct detail::Run;

  void send(Vertex from, uint16_t way, Value value) {
    if (from >= raw_->count || (from >= raw_->inner_count) != (way == 4))
      throw std::invalid_argument("only an inner vertex can send along its edges, and only an outer one to its owner");
    const gql_route *route = raw_->routes + raw_->route_offsets[from], *end = raw_->routes + raw_->route_offsets[from + 1];
    for (; route < end; route++) {
      if (!(route->ways & way)) continue;
      Message& message = outboxes_[route->fid].emplace_back();  // a copy of a whole one would stall the processor
      message.vertex = route->vertex, message.value = value;
    }
  }

  template <class Number>
  auto reduce(int how, Number own) {
    std::conditional_t<std::is_integral_v<Number>, int64_t, double> value = own;
    if (raw_->reduce(how, std::is_integral_v<Number>, &value)) throw detail::Stop();
    return value;
  }

  gql_fragment* raw_;
  Value* values_;
  uint64_t superstep_ = 0;
  std::vector<std::vector<Message>> outboxes_;
};

namespace detail {

// gql finds the program's line from these addresses. An exception is not caught, so that its stack is still there.
inline void log_crash(int number) {
  char line[32];
  void* frames[64];
  if (write(2, line, snprintf(line, sizeof line, "gql: signal %d\n", number)) > 0)
    backtrace_symbols_fd(frames, backtrace(frames, 64), 2);
  _exit(128 + number);
}

template <class Program>
struct Run {
  Fragment fragment;
  Context<typename Program::Value> context;
  Program program{};
  std::vector<gql_messages> posted{};

  static void step(gql_fragment* raw) {
    if (!raw->state) {
      for (int number : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT}) std::signal(number, log_crash);
      raw->state = new Run{Fragment(raw), Context<typename Program::Value>(raw)};
    }
    auto& [fragment, context, program, posted] = *static_cast<Run*>(raw->state);
    for (auto& outbox : context.outboxes_) outbox.clear();
    raw->flags = 0;
    try {
      context.superstep_ ? program.IncEval(fragment, context) : program.PEval(fragment, context);
    } catch (const Stop&) {
    }
    context.superstep_++;
    posted.clear();
    for (auto& outbox : context.outboxes_) posted.push_back({outbox.data(), outbox.size()});
    raw->outboxes = posted.data();
  }
};

}  // namespace detail
}  // namespace gql

#define GQL_EXPORT extern "C" __attribute__((visibility("default")))
#define GQL_PROGRAM(Program)                                                                 \
  GQL_EXPORT int gql_version() { return GQL_VERSION; }                                       \
  GQL_EXPORT int gql_value_is_integer() { return std::is_integral_v<Program::Value>; }       \
  GQL_EXPORT void gql_step(gql_fragment* raw) { gql::detail::Run<Program>::step(raw); }
