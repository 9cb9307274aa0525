namespace LHGstore.Engine.Graphs;

/// <summary>A graph as kernels read it: dense vertex numbers, some of which may be unused, and a reader for each thread.</summary>
internal sealed record GraphView<TReader>
    where TReader : struct, INeighborReader
{
    /// <summary>Every vertex number is below this. An unused number has no edges.</summary>
    public required int VertexLimit { get; init; }

    public required int VertexCount { get; init; }

    public required long EdgeCount { get; init; }

    /// <summary>When false, <see cref="Out"/> and <see cref="In"/> both give all of a vertex's neighbours.</summary>
    public required bool IsDirected { get; init; }

    public required Func<int, bool> Exists { get; init; }

    public required Func<TReader> Out { get; init; }

    public required Func<TReader> In { get; init; }

    /// <summary>About the sum of the out-degrees.</summary>
    public long ArcCount => IsDirected ? EdgeCount : 2 * EdgeCount;
}

/// <summary>
/// Reads one direction of a graph for one thread. A vertex's neighbours come as runs: <see cref="First"/>, then
/// <see cref="Next"/> until a run is empty. Each run lasts until the next is asked for.
/// </summary>
internal interface INeighborReader
{
    int Degree(int vertex);

    bool Contains(int vertex, int neighbor);

    /// <summary>The neighbours that cost least to reach: all of them when its length is the degree.</summary>
    ReadOnlySpan<int> Head(int vertex);

    /// <summary>Starts a scan, which is free to leave out neighbours from <paramref name="below"/> on.</summary>
    ReadOnlySpan<int> First(int vertex, int below = int.MaxValue);

    ReadOnlySpan<int> Next();

    /// <summary>Starts loading what <see cref="Degree"/> and the other preloads read. Preloads ignore a number out of range.</summary>
    void PreloadVertex(int vertex);

    void PreloadHead(int vertex);

    void PreloadScan(int vertex);

    /// <summary>For a pass that scans every vertex in order, and has come to this one: starts loading those that follow.</summary>
    void PreloadAfter(int vertex);
}

/// <summary>A reader whose runs can come with the edges' values.</summary>
internal interface IEdgeReader<TValue> : INeighborReader
{
    void PreloadEdges(int vertex);

    ReadOnlySpan<int> FirstEdges(int vertex, out ReadOnlySpan<TValue> values);

    ReadOnlySpan<int> NextEdges(out ReadOnlySpan<TValue> values);
}
