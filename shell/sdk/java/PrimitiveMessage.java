package gql.pie;

/** A number as it travels. */
public abstract class PrimitiveMessage {
    long bits;

    PrimitiveMessage() {}
}
