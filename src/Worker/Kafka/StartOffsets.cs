using Confluent.Kafka;
using LHGstore.Worker.Settings;
using Microsoft.Extensions.Logging;

namespace LHGstore.Worker.Kafka;

/// <summary>Decides where reading starts, and stops the worker where Kafka has lost what it needs.</summary>
internal sealed partial class StartOffsets(KafkaSettings settings, TimeSpan? retention, ILogger logger)
{
    private string Topic => settings.Topics.Transactions;

    /// <summary>The offset to read a partition from, when the graph holds all before <paramref name="needed"/>.</summary>
    public long Resume(int partition, long needed, WatermarkOffsets has)
    {
        if (needed < has.Low)
        {
            Lose($"Kafka has dropped offsets {needed} to {has.Low - 1} of {Topic} partition {partition}, and the worker has not read them.");
        }
        else if (needed > has.High)
        {
            Lose($"{Topic} partition {partition} ends at offset {has.High.Value}, but the worker has read to {needed}: the topic was recreated or truncated.");
        }

        return needed < has.Low || needed > has.High ? has.Low : needed;
    }

    /// <summary>The broker has refused to go on from <paramref name="needed"/>, even if the partition has grown past it again since.</summary>
    public long CloseGap(int partition, long needed, WatermarkOffsets has)
    {
        if (needed >= has.Low && needed <= has.High)
        {
            Lose($"{Topic} partition {partition} was truncated below offset {needed} and written again, so records may have been missed.");
        }

        return Resume(partition, needed, has);
    }

    /// <summary>
    /// With no checkpoint. A group's first worker starts at whatever the topic holds. A later one would know less than the
    /// first did, unless the topic still reaches back beyond the retention.
    /// </summary>
    public long Rebuild(int partition, bool hasGroupRead, WatermarkOffsets has, GroupMember member)
    {
        if (has.Low > 0 && hasGroupRead && !(retention is { } kept && member.FirstOffsetWithin(kept, partition) > has.Low))
        {
            Lose($"There is no checkpoint, and Kafka has dropped offsets 0 to {has.Low - 1} of {Topic} partition {partition}, "
                + "so the graph cannot be rebuilt whole. Copy another member's checkpoint folder here.");
        }
        else if (has.Low > 0)
        {
            LogLateStart(Topic, partition, has.Low);
        }

        return has.Low;
    }

    public void LoseTopic() => Lose($"The topic {Topic} was recreated: the offsets that the worker has read are of an earlier topic of that name.");

    private void Lose(string what)
    {
        if (!settings.AcceptDataLoss)
        {
            throw new WorkerFailureException($"{what} To carry on from the oldest records that Kafka has, set Kafka:AcceptDataLoss=true.");
        }

        LogAccepted(what);
    }

    [LoggerMessage(LogLevel.Warning, "{Topic} partition {Partition} starts at offset {Offset}. What came before, flags included, is not in the graph.")]
    private partial void LogLateStart(string topic, int partition, long offset);

    [LoggerMessage(LogLevel.Error, "{What} Carrying on, since Kafka:AcceptDataLoss is set.")]
    private partial void LogAccepted(string what);
}
