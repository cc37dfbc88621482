RSpec.describe "Stocktaking", order: :defined do
  before(:context) { @steps = [] }

  6.times do |step|
    it "takes step #{step} after the others" do
      sleep 0.05
      expect(@steps.push(step)).to eq (0..step).to_a
    end
  end
end
