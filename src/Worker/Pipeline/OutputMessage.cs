using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Input;

namespace LHGstore.Worker.Pipeline;

/// <summary>The right to publish for one shard, from its assignment until its loss. Any thread may end it.</summary>
/// <param name="writer">Marks this lease's messages, so that a reader of the output can tell them from any other's.</param>
internal sealed class Lease(string writer)
{
    private volatile bool _isLost;

    public string Writer => writer;

    public bool IsLost => _isLost;

    public void Lose() => _isLost = true;
}

internal abstract record OutputMessage
{
    /// <summary>Roughly the memory that it holds.</summary>
    public abstract int Weight { get; }
}

/// <param name="Result">What changed.</param>
/// <param name="Partition">The shard, where each input partition is one.</param>
/// <param name="Horizon">The graph's horizon then. It tells a replay which occurrences of the result were dealt with.</param>
/// <param name="ReceivedAt">The timestamp at which the batch that caused it was read, if one did.</param>
internal sealed record ResultMessage(FraudResult Result, int? Partition, long Horizon, long? ReceivedAt = null) : OutputMessage
{
    public override int Weight => 500 + (400 * Result.Transfers.Count) + (50 * Result.Subject.Count);
}

internal sealed record DeadLetter(string Topic, int Partition, long Offset, byte[]? Key, byte[]? Value, RejectReason Reason) : OutputMessage
{
    public override int Weight => 500 + (Key?.Length ?? 0) + (Value?.Length ?? 0);
}

/// <summary>It is sent only once every message before it has been acknowledged, so it vouches for the results up to its offsets.</summary>
internal sealed record StatsMessage(GraphStats Stats, int? Partition, IReadOnlyDictionary<int, long> Offsets, long CutSearches, DateTimeOffset Time)
    : OutputMessage
{
    public override int Weight => 1000;
}

/// <summary>Where messages go. They are numbered from 1 as they are published, and those of one id arrive in that order.</summary>
internal interface IOutput
{
    long Published { get; }

    /// <summary>Every message up to this one is stored, or was dropped because its lease was lost.</summary>
    long Acknowledged { get; }

    /// <summary>Whoever publishes should finish what it is doing, and start nothing more.</summary>
    bool IsFull { get; }

    void Publish(OutputMessage message, Lease lease);
}
