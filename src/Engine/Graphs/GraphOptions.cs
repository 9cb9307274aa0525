namespace LHGstore.Engine;

/// <summary>What is fixed when a graph is made.</summary>
public sealed record GraphOptions
{
    /// <summary>Whether an edge has a direction. The default is true.</summary>
    public bool Directed { get; init; } = true;

    /// <summary>
    /// The most neighbours that a vertex keeps in an unsorted array. With more, it gets a learned edge index. The default is 60.
    /// A value above 16,384 acts as 16,384.
    /// </summary>
    public int Threshold { get; init; } = 60;

    /// <summary>How many threads share a large batch call, each writing its own vertices. The default is one per core.</summary>
    public int Partitions { get; init; } = Environment.ProcessorCount;
}
