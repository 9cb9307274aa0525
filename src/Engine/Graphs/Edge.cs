using System.Runtime.InteropServices;

namespace LHGstore.Engine;

/// <summary>The two ends of an edge. In an undirected graph their order does not matter.</summary>
/// <param name="Source">The id of the vertex that the edge leaves.</param>
/// <param name="Target">The id of the vertex that the edge enters.</param>
[StructLayout(LayoutKind.Sequential)]
public readonly record struct Edge(long Source, long Target);
