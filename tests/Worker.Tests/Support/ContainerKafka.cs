using Confluent.Kafka;
using Confluent.Kafka.Admin;
using DotNet.Testcontainers.Configurations;
using Testcontainers.Kafka;

namespace LHGstore.Worker.Tests.Support;

/// <summary>Apache Kafka in Docker. All tests share one container, which Testcontainers removes when the run ends.</summary>
internal sealed class ContainerKafka : TestKafka
{
    private static readonly Lazy<Task<string>> Address = new(async () =>
    {
        var container = new KafkaBuilder("apache/kafka:4.1.0").Build();
        await container.StartAsync();
        return new Uri(container.GetBootstrapAddress()).Authority;
    });

    private ContainerKafka(string bootstrapServers, int inputPartitions)
        : base(bootstrapServers, inputPartitions)
    {
    }

    /// <summary>Skips the calling test where there is no Docker engine.</summary>
    public static async Task<TestKafka> StartAsync(int inputPartitions = 4)
    {
        Assert.SkipWhen(TestcontainersSettings.OS.DockerEndpointAuthConfig is null, "No Docker engine is running.");
        var kafka = new ContainerKafka(await Address.Value, inputPartitions);
        using var admin = new AdminClientBuilder(new AdminClientConfig { BootstrapServers = await Address.Value }).Build();
        await admin.CreateTopicsAsync(
        [
            new TopicSpecification { Name = kafka.Topics.Transactions, NumPartitions = inputPartitions },
            .. kafka.Topics.Outputs().Select(topic => new TopicSpecification { Name = topic, NumPartitions = 4 }),
        ]);
        return kafka;
    }
}
