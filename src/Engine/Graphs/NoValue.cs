namespace LHGstore.Engine;

/// <summary>The edge value of a graph that stores none. It takes no memory.</summary>
public readonly record struct NoValue;
