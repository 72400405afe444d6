package gql.pie;

/** Each method waits until every fragment has called it, and gives all of them the result. */
public abstract class Communicator {
    Runner.Host host;

    public <M extends PrimitiveMessage> void sum(M own, M result) { reduce(0, own, result); }

    public <M extends PrimitiveMessage> void min(M own, M result) { reduce(1, own, result); }

    public <M extends PrimitiveMessage> void max(M own, M result) { reduce(2, own, result); }

    private void reduce(int how, PrimitiveMessage own, PrimitiveMessage result) {
        if (own.getClass() != result.getClass()) throw new IllegalArgumentException("the two messages differ in type");
        result.bits = host.reduce(how, own instanceof LongMsg, own.bits);
    }
}
