import gql.pie.*;

/** Until the last superstep, a vertex's value is the share of its rank that goes along each of its edges. */
public class Ranks extends Communicator
        implements ParallelAppBase<Long, Long, Long, Double, Ranks.State>, ParallelEngine {
    static class State extends VertexDataContext<IFragment<Long, Long, Long, Double>, Double>
            implements ParallelContextBase<Long, Long, Long, Double> {
        double alpha, sunk;
        int roundsLeft;
        DoubleArrayWrapper ranks;

        @Override
        public void Init(IFragment<Long, Long, Long, Double> part, ParallelMessageManager messages, JSONObject given) {
            createFFIContext(part, Double.class, true);
            alpha = given.getDouble("alpha");
            roundsLeft = given.getInteger("maxIteration");
            ranks = new DoubleArrayWrapper(part.innerVertices(), 1.0 / part.getTotalVerticesNum());
        }
    }

    @Override
    public void PEval(
            IFragment<Long, Long, Long, Double> part, ParallelContextBase<Long, Long, Long, Double> context,
            ParallelMessageManager messages) {
        State state = (State) context;
        GSVertexArray<Double> shares = state.data();
        boolean isLast = state.roundsLeft-- <= 0;
        DoubleMsg sunk = new DoubleMsg(0);
        forEachVertex(part.innerVertices(), 1, null, (vertex, thread) -> {
            long degree = isLast ? 0 : part.getOutgoingAdjList(vertex).size();
            double share = state.ranks.get(vertex) / Math.max(degree, 1);
            shares.set(vertex, share);
            if (degree > 0) messages.sendMsgThroughOEdges(part, vertex, new DoubleMsg(share), thread);
            else sunk.setData(sunk.getData() + share);
        });
        sum(sunk, sunk);
        state.sunk = sunk.getData();
        if (!isLast) messages.forceContinue();
    }

    @Override
    public void IncEval(
            IFragment<Long, Long, Long, Double> part, ParallelContextBase<Long, Long, Long, Double> context,
            ParallelMessageManager messages) {
        State state = (State) context;
        GSVertexArray<Double> shares = state.data();
        messages.parallelProcess(part, 1, null, DoubleMsg.factory::create, (to, own) -> shares.set(to, own.getData()));
        double base = (1 - state.alpha + state.alpha * state.sunk) / part.getTotalVerticesNum();
        forEachVertex(part.innerVertices(), 1, null, (vertex, thread) -> {
            double total = 0;
            for (Nbr<Long, Double> edge : part.getIncomingAdjList(vertex)) total += shares.get(edge.neighbor());
            state.ranks.set(vertex, base + state.alpha * total);
        });
        PEval(part, context, messages);
    }
}
