#include "gql.hpp"

// Until the last superstep, a vertex's value is the share of its rank that goes along each of its edges.
class PageRank {
 public:
  using Value = double;

  void PEval(const gql::Fragment& fragment, gql::Context<Value>& context) {
    alpha_ = context.number("alpha");
    rounds_ = context.integer("maxIteration");
    ranks_.assign(fragment.inner_count(), 1.0 / fragment.total_count());
    pass_on(fragment, context);
  }

  void IncEval(const gql::Fragment& fragment, gql::Context<Value>& context) {
    for (auto& message : context.messages()) context[message.vertex] = message.value;
    const double base = (1 - alpha_ + alpha_ * sunk_) / fragment.total_count(), *shares = &context[0];
    for (gql::Vertex vertex = 0; vertex < fragment.inner_count(); vertex++) {
      gql::Edges sources = fragment.incoming(vertex);
      double totals[4] = {};  // several let the additions overlap
      size_t place = 0;
      for (; place + 4 <= sources.size(); place += 4)
        for (int lane = 0; lane < 4; lane++) totals[lane] += shares[sources[place + lane]];
      for (; place < sources.size(); place++) totals[0] += shares[sources[place]];
      ranks_[vertex] = base + alpha_ * (totals[0] + totals[1] + totals[2] + totals[3]);
    }
    pass_on(fragment, context);
  }

 private:
  void pass_on(const gql::Fragment& fragment, gql::Context<Value>& context) {
    bool is_last = int64_t(context.superstep()) >= rounds_;
    double sunk = 0;
    for (gql::Vertex vertex = 0; vertex < fragment.inner_count(); vertex++) {
      size_t degree = is_last ? 0 : fragment.outgoing(vertex).size();
      context[vertex] = ranks_[vertex] / (degree ? degree : 1);
      if (degree) context.send_along_outgoing(vertex, context[vertex]);
      else sunk += ranks_[vertex];
    }
    sunk_ = context.sum(sunk);
    if (!is_last) context.force_continue();
  }

  std::vector<double> ranks_;
  double alpha_, sunk_;
  int64_t rounds_;
};

GQL_PROGRAM(PageRank)
