using System.Buffers;
using LHGstore.Analytics.Fraud;
using LHGstore.Worker.Input;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Delivery;

internal abstract record OutputMessage
{
    /// <summary>Roughly the memory that it holds.</summary>
    public abstract int Weight { get; }

    /// <summary>Somebody acts on it at once, so it may overtake others. It is the same for all of one topic.</summary>
    public virtual bool IsUrgent => false;

    public abstract string TopicIn(TopicSettings topics);
}

/// <summary>The latest word on one key of a compacted topic. Another thread writes it, so it is immutable.</summary>
internal abstract record KeyedMessage(string Key) : OutputMessage
{
    /// <summary>Goes into a header, and comes back as <see cref="LastMessage.Horizon"/>.</summary>
    public long Horizon { get; init; } = long.MinValue;

    /// <summary>The timestamp at which the batch that caused it was read, if its latency is to be measured.</summary>
    public long? ReceivedAt { get; init; }

    /// <param name="json">Takes one JSON object.</param>
    /// <param name="mostItems">Null, or the length to cut each list to, as the broker finds it too large.</param>
    public abstract void Write(IBufferWriter<byte> json, int? mostItems);
}

internal sealed record DeadLetter(
    string Topic, int Partition, long Offset, byte[]? Key, byte[]? Value, RejectReason Reason) : OutputMessage
{
    public override int Weight => 500 + (Key?.Length ?? 0) + (Value?.Length ?? 0);

    public override string TopicIn(TopicSettings topics) => topics.DeadLetters;
}

/// <summary>
/// It is sent only once every message before it has been acknowledged, so it vouches for the results up to its offsets.
/// </summary>
internal sealed record StatsMessage(
    GraphStats Stats, int? Partition, IReadOnlyDictionary<int, long> Offsets, long CutSearches, DateTimeOffset Time)
    : OutputMessage
{
    public override int Weight => 1000;

    public override string TopicIn(TopicSettings topics) => topics.Stats;
}

/// <summary>Where messages go. They are numbered from 1, and those of one key arrive in that order.</summary>
internal interface IOutput
{
    long Published { get; }

    /// <summary>Every message up to this one is stored, or was dropped with its lease or its optional topic.</summary>
    long Acknowledged { get; }

    /// <summary>Whoever publishes should finish what it is doing, and start nothing more.</summary>
    bool IsFull { get; }

    /// <summary>It is sending as fast as it can. A pass that went on would only fill the heap with messages.</summary>
    bool IsBusy { get; }

    void Publish(OutputMessage message, Lease lease);
}
