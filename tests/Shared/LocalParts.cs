using LHGstore.Analytics.Cluster;
using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;

namespace LHGstore.Tests;

/// <summary>A graph's parts in this process, behind a network that may misbehave. They keep no checkpoints.</summary>
internal sealed class LocalParts : IPartCalls, IDisposable
{
    private readonly UnreliableCalls _network;
    private readonly Random _random;

    public LocalParts(int count, Random random, int faultOneIn = 0, IdFileOptions? idFile = null)
    {
        Servers = [.. Enumerable.Range(0, count).Select(index => new PartServer(index, random.NextInt64())
        {
            IdFile = idFile,
            Room = () => RoomOf(index),
        })];
        (_random, _network) = (random, new(random, faultOneIn, (part, request) => Servers[part].Handle(request)));
    }

    public PartServer[] Servers { get; }

    public RoundCounters Counters { get; } = new();

    public long CacheBytes { get; init; } = 128 << 20;

    /// <summary>The member that holds a part, and what that has to spare.</summary>
    public Func<int, (long Member, long SpareBytes)> RoomOf { get; set; } = _ => (0, long.MaxValue);

    public int Count => Servers.Length;

    public bool IsUnbalanced => false;

    /// <summary>From one part to five, often with a cache that holds next to nothing.</summary>
    public static LocalParts Random(Random random) => new(random.Next(1, 6), random, random.Next(2) * 10)
    {
        CacheBytes = random.Next(3) switch { 0 => 0, 1 => 8000, _ => 128 << 20 },
    };

    /// <summary>Begins an epoch with blank parts.</summary>
    public OpenedParts Open(RuleSettings rules, TimeSpan? retention = null)
    {
        var rounds = new PartRounds(this, after: 0, _random, Counters, CancellationToken.None);
        var setup = PartSetup.Of(new Partitioning(Count, _random.NextInt64()), rules, retention);
        setup.Send(rounds, mayKeepGraphs: false);
        return new OpenedParts(rounds, setup.Partitioning, CacheBytes);
    }

    public byte[]?[] Call(byte[]?[] requests, CancellationToken cancellation) => _network.Call(requests);

    public void Rebalance(CancellationToken cancellation)
    {
    }

    public void Dispose() => Array.ForEach(Servers, server => server.Dispose());
}
